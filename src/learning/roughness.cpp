#include "learning/roughness.hpp"

#include <algorithm>
#include <numeric>

namespace octo {
namespace {

// Tomography finds some percent. The prior is broad, and flat below that, for a model that is
// exact.
constexpr double kUsual = 0.035, kLogSpread = 0.7, kFloor = 0.03;
constexpr double kLeast = 3e-4, kMost = 0.3;
constexpr int kSteps = 60;
constexpr double kOneEarth = 0.4;  // the relative scatter of a statistic from one Earth to the next
constexpr double kSiteFactors[] = {1, 1.5, 2.5, 5};  // of the terms' variance, over the structure's
// Hurst exponents H, over their whole range. The variance in an octave goes as its length to 2 H.
constexpr double kHurst[] = {0, 0.25, 0.5, 0.75, 1};
constexpr size_t kMostEvents = 400;

// The logarithm of a statistic, from one Earth to the next, scatters by `kOneEarth`.
double log_likelihood(const Statistic& statistic, double squared) {
  if (statistic.variance <= 0) return 0;
  const double noise = std::sqrt(statistic.variance);
  // This scale is linear within the noise, and logarithmic above it.
  const auto scaled = [&](double value) {
    return std::asinh(kOneEarth * value / noise) / kOneEarth;
  };
  return -0.5 *
         std::pow(scaled(statistic.seen) - scaled(std::max(statistic.expected, 0.0) * squared), 2);
}

}  // namespace

Statistic neighbour_agreement(const PassResult& sample, const std::vector<float>& scales,
                              const std::vector<ByMember>& residuals) {
  const size_t count = std::min(sample.events.size(), kMostEvents);
  std::vector<size_t> firsts{0};
  for (const EventRecord& event : sample.events)
    firsts.push_back(firsts.back() + event.residuals.size());
  std::vector<size_t> nearest(count);
  for (size_t id = 0; id < count; ++id) {
    float least = 1e30f;
    for (size_t other = 0; other < count; ++other) {
      const float squared =
          squared_distance(sample.events[id].origin.place, sample.events[other].origin.place);
      if (other != id && squared < least) least = squared, nearest[id] = other;
    }
  }
  Statistic statistic;
  std::vector<int> ranks(sample.station_phases, -1);
  for (size_t id = 0; id < count && count > 1; ++id) {
    const size_t other = nearest[id];
    if (other < id && nearest[other] == id) continue;
    const std::vector<Residual>&own = sample.events[id].residuals,
          &theirs = sample.events[other].residuals;
    for (size_t i = 0; i < own.size(); ++i) {
      if (own[i].membership > 0.5f) ranks[own[i].station_phase] = static_cast<int>(i);
    }
    for (size_t j = 0; j < theirs.size(); ++j) {
      const int i = ranks[theirs[j].station_phase];
      if (i < 0) continue;
      const size_t a = firsts[id] + i, b = firsts[other] + j;
      const double scale = scales[a] * scales[b], product = scale * own[i].value * theirs[j].value;
      statistic.seen += product, statistic.variance += product * product;
      statistic.expected +=
          scale *
          std::inner_product(residuals[a].begin(), residuals[a].end(), residuals[b].begin(), 0.0f) /
          kMembers;
    }
    for (const Residual& at : own) ranks[at.station_phase] = -1;
  }
  statistic.variance = statistic.variance > 0 ? statistic.variance + 2 : 0;
  return statistic;
}

// A wave whose phase turns by less than a radian between events delays them all alike.
float longest_wave_seen(const PassResult& sample) {
  const size_t half = sample.events.size() / 2;
  if (half == 0) return 0;
  std::vector<float> squares(half);
  for (size_t id = 0; id < half; ++id) {
    squares[id] =
        squared_distance(sample.events[id].origin.place, sample.events[id + half].origin.place);
  }
  std::nth_element(squares.begin(), squares.begin() + half / 2, squares.end());
  return 6.2831853f * std::sqrt(squares[half / 2]);
}

// Products of different picks alone count, so the picks' own errors add nothing to the mean.
void add_station_agreement(const PassResult& sample, const std::vector<float>& scales,
                           const std::vector<ByMember>& residuals, const std::vector<bool>& wanted,
                           Statistic& statistic) {
  struct Sums {
    double picks = 0, values = 0, squares = 0, fourths = 0;
    ByMember members{}, member_squares{};
  };
  if (std::find(wanted.begin(), wanted.end(), true) == wanted.end()) return;
  std::vector<Sums> all(sample.station_phases);
  size_t row = 0;
  for (const EventRecord& event : sample.events) {
    for (const Residual& at : event.residuals) {
      Sums& sums = all[at.station_phase];
      const double value = scales[row] * at.value;
      sums.picks += at.membership, sums.values += value;
      sums.squares += value * value, sums.fourths += value * value * value * value;
      for (int member = 0; member < kMembers; ++member) {
        const float delay = scales[row] * residuals[row][member];
        sums.members[member] += delay, sums.member_squares[member] += delay * delay;
      }
      ++row;
    }
  }
  for (size_t i = 0; i < all.size(); ++i) {
    const Sums& sums = all[i];
    if (!wanted[i] || sums.picks < 2) continue;
    statistic.seen += (sums.values * sums.values - sums.squares) / sums.picks;
    statistic.variance +=
        2 * (sums.squares * sums.squares - sums.fourths) / (sums.picks * sums.picks);
    for (int member = 0; member < kMembers; ++member) {
      statistic.expected +=
          (square(sums.members[member]) - sums.member_squares[member]) / (kMembers * sums.picks);
    }
  }
}

float estimate_roughness(const RoughnessEvidence& evidence) {
  double total = 0, squares = 0;
  for (int step = 0; step <= kSteps; ++step) {
    const double roughness = kLeast * std::pow(kMost / kLeast, static_cast<double>(step) / kSteps);
    const double off = std::log(roughness / kUsual) / kLogSpread, squared = roughness * roughness;
    double by_terms = 0;
    for (double factor : kSiteFactors)
      by_terms += std::exp(log_likelihood(evidence.terms, factor * squared));
    double by_neighbours = 0;
    for (double hurst : kHurst) {
      const double share = std::pow(evidence.reach, 2 * hurst);
      by_neighbours += std::exp(log_likelihood(evidence.neighbours, share * squared));
    }
    const double weight =
        (std::exp(-0.5 * off * off) + (off < 0 ? kFloor : 1e-3)) * by_terms * by_neighbours;
    total += weight, squares += weight * squared;
  }
  return static_cast<float>(total > 0 ? std::sqrt(squares / total) : kUsual);
}

}  // namespace octo
