#include "learning/delay_problem.hpp"
#include "learning/limits.hpp"

namespace octo {
namespace {

// A cluster's extent tells where it lies, unless it is only the scatter of its locations. The
// clearer it is, the less the priors count, since shrunken terms would bend its shape.
constexpr double kClearExtent = 4, kMostBoldness = 10;
constexpr double kSomeTerms = 0.3;  // their share of the variance of picks
constexpr int kMostIterations = 60;
// Of the squared remainder: where the iterations end, and where those for a limit start.
constexpr double kSolved = 0.01, kLimitPush = 100;
// A step of the velocity model is nearly linear up to this many prior standard deviations, and up
// to this share of the travel times.
constexpr double kLongestChange = 4, kLongestShare = 0.1;

// The variance of one phase's true terms: what their estimates scatter by beyond their errors.
// Zero unless that excess is significant.
double term_variance(const Values& estimates, const Values& information, int phase) {
  double variance = 0;
  for (int round = 0; round < 4; ++round) {
    double excess = 0, total = 1e-30;
    for (size_t station_phase = phase; station_phase < estimates.size(); station_phase += 2) {
      if (information[station_phase] <= 0) continue;
      const double own = 1 / information[station_phase], both = own + variance;
      excess += (std::min(estimates[station_phase] * estimates[station_phase], 12 * both) - own) /
                (both * both);
      total += 1 / (both * both);
    }
    if (round == 0 && excess < 3 * std::sqrt(2 * total)) return 0;
    variance = std::max(excess / total, 0.0);
  }
  return variance;
}

// Conjugate gradients. Unknowns with no `scale` stay at zero.
Values solve(const DelayProblem& problem, Values remainder, const Prior& prior,
             const Values& scale) {
  const size_t count = remainder.size();
  Values solution(count), direction(count), delays(problem.rows());
  double previous = 1;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    double size = 0, curvature = 1e-30;
    for (size_t k = 0; k < count; ++k) size += remainder[k] * remainder[k] * scale[k];
    if (size < kSolved) break;
    for (size_t k = 0; k < count; ++k) {
      direction[k] = remainder[k] * scale[k] + direction[k] * size / previous;
    }
    previous = size;
    problem.forward(direction, delays);
    Values response = problem.adjoint(delays);
    for (size_t k = 0; k < count; ++k) {
      response[k] += prior.times(direction, k);
      curvature += response[k] * direction[k];
    }
    for (size_t k = 0; k < count; ++k) {
      solution[k] += direction[k] * size / curvature;
      remainder[k] -= response[k] * size / curvature;
    }
  }
  return solution;
}

// How all unknowns give way to a push on the changes of the model, times a positive factor.
Values respond(const DelayProblem& problem, const Values& push, const Prior& prior,
               const Values& scale) {
  Values right(scale.size());
  const size_t first = right.size() - push.size();
  double size = 1e-30;
  for (size_t k = 0; k < push.size(); ++k) size += push[k] * push[k] * scale[first + k];
  for (size_t k = 0; k < push.size(); ++k)
    right[first + k] = push[k] * std::sqrt(kLimitPush / size);
  return solve(problem, right, prior, scale);
}

// The factor by which a step of the model must shrink.
double overreach(const PassResult& sample, const ModelChanges& changes, const double* step) {
  const size_t count = changes.sizes.size();
  const float* slope = changes.slopes.data();
  double shifts = 0, travels = 1e-30, excess = 1;
  for (const EventRecord& event : sample.events) {
    for (const Residual& at : event.residuals) {
      double shift = 0;
      for (size_t k = 0; k < count; ++k) shift += *slope++ * step[k];
      shifts += std::abs(shift), travels += at.travel;
    }
  }
  for (size_t k = 0; k < count; ++k) excess = std::max(excess, std::abs(step[k]) / kLongestChange);
  return std::max(excess, shifts / (travels * kLongestShare));
}

// A station phase whose picks are all far off has them weighed as outliers, so a fit would never
// move its term. Their median does.
void catch_large_terms(PassResult& sample, const std::vector<std::int8_t>& fixed,
                       PickModel& model) {
  std::vector<std::vector<float>> values(model.station_phases.size());
  std::vector<float> variances(values.size()), shifts(values.size());
  for (const EventRecord& event : sample.events) {
    for (const Residual& at : event.residuals) {
      if (at.membership < 0.3f || fixed[at.station_phase]) continue;
      values[at.station_phase].push_back(at.value);
      variances[at.station_phase] += model.variance(at.station_phase, at.travel) /
                                     model.station_phases[at.station_phase].variance_factor;
    }
  }
  for (size_t station_phase = 0; station_phase < values.size(); ++station_phase) {
    std::vector<float>& own = values[station_phase];
    if (own.size() < 4) continue;
    const auto middle = own.begin() + own.size() / 2;
    std::nth_element(own.begin(), middle, own.end());
    const float median = *middle, count = static_cast<float>(own.size());
    if (square(median) < 4 * variances[station_phase] / count) continue;
    const auto agreeing = std::count_if(own.begin(), own.end(), [&](float value) {
      return std::abs(value - median) < 0.5f * std::abs(median);
    });
    if (agreeing < 4 || static_cast<float>(agreeing) < 0.5f * count) continue;
    model.station_phases[station_phase].term += shifts[station_phase] = median;
  }
  for (EventRecord& event : sample.events) {
    for (Residual& at : event.residuals) at.value -= shifts[at.station_phase];
  }
}

}  // namespace

void learn_delays(PassResult& sample, const std::vector<std::int8_t>& fixed, ModelChanges& changes,
                  PickModel& model) {
  catch_large_terms(sample, fixed, model);
  const DelayProblem problem(sample, model, changes);
  const size_t station_phases = model.station_phases.size(), extra = changes.sizes.size();
  Values observed, information(problem.unknowns()), picks(station_phases);
  for (const EventRecord& event : sample.events) {
    for (const Residual& at : event.residuals) {
      const double weight = problem.weight(observed.size()) * (1 - at.leverage);
      information[at.station_phase] += fixed[at.station_phase] ? 0 : weight;
      picks[at.station_phase] += at.membership;
      for (size_t k = 0; k < extra; ++k) {
        information[station_phases + k] +=
            0.2 * weight * square(changes.slopes[observed.size() * extra + k]);
      }
      observed.push_back(at.value);
    }
  }
  Values delays = observed, right = problem.adjoint(delays), estimates(station_phases);
  for (size_t station_phase = 0; station_phase < station_phases; ++station_phase) {
    if (picks[station_phase] < 2.5)
      information[station_phase] = 0;  // one event cannot tell term from error
    if (information[station_phase] <= 0) continue;
    estimates[station_phase] = model.station_phases[station_phase].term +
                               right[station_phase] / information[station_phase];
  }
  const double variances[2] = {term_variance(estimates, information, kP),
                               term_variance(estimates, information, kS)};
  for (int phase : {kP, kS})
    model.term_spread[phase] = static_cast<float>(std::sqrt(variances[phase]));
  const double boldness = std::clamp(problem.clarity() / kClearExtent, 1.0, kMostBoldness);
  Prior prior(right.size());
  Values present(right.size()), scale(right.size());
  std::vector<bool> is_ordinary(station_phases);
  for (size_t k = 0; k < right.size(); ++k) {
    present[k] =
        k < station_phases ? model.station_phases[k].term : changes.sizes[k - station_phases];
    double variance = 1;
    if (k < station_phases) {
      if (information[k] <= 0) continue;
      // A term far outside the others', as from a wrong clock, is not shrunk toward them.
      const double wild = (estimates[k] * estimates[k] - 16 / information[k]) / 4;
      variance = std::max(variances[k % 2], wild);
      if (variance <= 0 && present[k] == 0) continue;
      is_ordinary[k] = variances[k % 2] > std::max(wild, 0.0);
      variance = std::max(variance, 1e-3 / information[k]);
    }

    // With no terms, what bends the model is a layering that it lacks, and no extent helps.
    const double bold = k < station_phases || problem.shared(model) > kSomeTerms ? boldness : 1;
    prior.own[k] = (1 + (problem.repeats(k, model) - 1) / bold) / variance;
  }
  for (size_t p = 0; p < station_phases; p += 2) {
    if (is_ordinary[p] && is_ordinary[p + 1]) prior.couple(p);
  }
  for (size_t k = 0; k < right.size(); ++k) {
    if (prior.own[k] == 0) continue;
    right[k] -= prior.times(present, k);
    scale[k] = 1 / (information[k] + prior.own[k]);
  }
  Values solution = solve(problem, right, prior, scale);
  // Clipping would leave the other unknowns making up for a change that was never made.
  const auto response = [&](const Values& push) { return respond(problem, push, prior, scale); };
  keep_limits(changes.limits, changes.sizes, response, solution);
  const double excess = overreach(sample, changes, solution.data() + station_phases);
  for (double& part : solution) part /= excess;
  for (size_t k = 0; k < station_phases; ++k)
    model.station_phases[k].term =
        std::clamp(model.station_phases[k].term + static_cast<float>(solution[k]), -600.0f, 600.0f);
  for (size_t k = 0; k < extra; ++k) changes.sizes[k] += solution[station_phases + k];
  problem.forward(solution, delays);
  for (size_t row = 0; row < delays.size(); ++row) delays[row] = observed[row] - delays[row];
  problem.relocate(delays, [&](size_t event, const Vector4& step) {
    Origin& origin = sample.events[event].origin;
    origin.place = moved(origin.place, step);
    origin.time += step[3];
  });
  // The terms and the model absorb some of each error too, which matters in a small sample.
  double model_share = 0;
  for (size_t k = station_phases; k < scale.size(); ++k)
    model_share += information[k] * scale[k] / static_cast<double>(delays.size());
  size_t row = 0;
  for (EventRecord& event : sample.events) {
    for (Residual& at : event.residuals) {
      const double absorbed =
          problem.weight(row) * (1 - at.leverage) * scale[at.station_phase] + model_share;
      at.leverage += (1 - at.leverage) * static_cast<float>(std::min(absorbed, 1.0));
      at.value = static_cast<float>(delays[row++]);
    }
  }
}

}  // namespace octo
