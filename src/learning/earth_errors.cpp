// Runs the calibration's own least squares on the delays of each member of the ensemble. What it
// fails to correct is that member's error. docs/calibration.md, "Errors".
#include <numeric>

#include "base/dense_cholesky.hpp"
#include "learning/delay_problem.hpp"
#include "learning/roughness.hpp"

namespace octo {
namespace {

constexpr size_t kMostCoupled = 400;  // terms. Those with the fewest picks are solved on their own.
constexpr float kSlowness = 0.04f, kRatio = 0.025f;  // the prior errors of a given model
constexpr size_t kChangesOfGiven = 2;
constexpr double kLeastModelRepeats = 8;
constexpr int kNone = -1;

void add_scaled(ByMember& sums, float factor, const ByMember& values) {
  for (int member = 0; member < kMembers; ++member) sums[member] += factor * values[member];
}

// Nearly Gaussian, of variance 1, and the same on every system.
ByMember draw(std::uint32_t& state) {
  ByMember values;
  for (float& value : values) {
    value = -3;
    for (int i = 0; i < 3; ++i)
      value += static_cast<float>((state = state * 1664525u + 1013904223u) >> 8) / 8388608.0f;
  }
  return values;
}

class Ensemble {
 public:
  Ensemble(PassResult& sample, const Network& network, const PickModel& model,
           const std::vector<std::int8_t>& fixed, const ModelChanges& changes,
           const EarthErrors& errors);

  // For a roughness of 1: the estimates that the structure causes, by unknown.
  const std::vector<ByMember>& response() const { return response_; }
  // Draws of the estimates' own errors, by unknown.
  const std::vector<ByMember>& draws() const { return draws_; }
  // The step that the residuals still ask for, with either sign, by unknown.
  const std::vector<ByMember>& remainder() const { return remainder_; }
  float hidden_spread() const;
  RoughnessEvidence evidence(const std::vector<std::int8_t>& fixed);

 private:
  void choose_unknowns(const std::vector<std::int8_t>& fixed);
  void remove_origin(size_t event, size_t first);
  Prior term_prior() const;
  Values pull_of_residuals() const;
  std::vector<double> normal_matrix() const;
  void solve();
  // A learned model lacks the true layering, whose error even distant events share.
  double repeats(size_t unknown) const {
    const bool is_layering = unknown >= terms_ && extra_ > kChangesOfGiven;
    return std::max(problem_.repeats(unknown, model_), is_layering ? kLeastModelRepeats : 1);
  }
  const float* slopes(size_t row) const { return changes_.slopes.data() + row * extra_; }

  const PassResult& sample_;
  const PickModel& model_;
  const ModelChanges& changes_;
  const DelayProblem problem_;
  size_t terms_, extra_;          // how many station phases and changes there are
  std::vector<ByMember> delays_;  // by row
  Values information_, priors_;   // by station phase; no prior if its term is not learned
  std::vector<int> columns_;      // by station phase: its place among the coupled unknowns
  size_t coupled_ = 0;
  std::vector<ByMember> response_, draws_, remainder_;
};

Ensemble::Ensemble(PassResult& sample, const Network& network, const PickModel& model,
                   const std::vector<std::int8_t>& fixed, const ModelChanges& changes,
                   const EarthErrors& errors)
    : sample_(sample),
      model_(model),
      changes_(changes),
      problem_(sample, model, changes),
      terms_(model.station_phases.size()),
      extra_(changes.sizes.size()),
      delays_(problem_.rows()),
      information_(terms_),
      priors_(terms_),
      columns_(terms_, kNone),
      response_(terms_ + extra_),
      draws_(response_.size()),
      remainder_(response_.size()) {
  const Structure structure(errors, network);
  for (size_t id = 0, row = 0; id < sample.events.size(); ++id) {
    const EventRecord& event = sample.events[id];
    const Structure::Source source = structure.at(event.origin.place);
    for (const Residual& at : event.residuals) {
      information_[at.station_phase] += problem_.weight(row) * (1 - at.leverage);
      structure.add_delays(structure.along_ray(source, at.station_phase / 2), at.station_phase % 2,
                           at.travel, delays_[row++]);
    }
    remove_origin(id, row - event.residuals.size());
  }
  choose_unknowns(fixed);
  solve();
}

void Ensemble::choose_unknowns(const std::vector<std::int8_t>& fixed) {
  std::vector<int> learned;
  for (size_t i = 0; i < terms_; ++i) {
    if (fixed[i] || model_.term_spread[i % 2] == 0) continue;
    priors_[i] =
        1 / std::max(square(model_.term_spread[i % 2]), square(model_.station_phases[i].term) / 4);
    if (information_[i] > 0) learned.push_back(static_cast<int>(i));
  }
  std::stable_sort(learned.begin(), learned.end(),
                   [&](int a, int b) { return information_[a] > information_[b]; });
  coupled_ = std::min(learned.size(), kMostCoupled);
  for (size_t column = 0; column < coupled_; ++column)
    columns_[learned[column]] = static_cast<int>(column);
}

// Takes from an event's delays what moving its origin explains.
void Ensemble::remove_origin(size_t event, size_t first) {
  const size_t last = first + sample_.events[event].residuals.size();
  ByMember pulls[4] = {}, steps[4] = {};
  for (size_t row = first; row < last; ++row) {
    for (int k = 0; k < 4; ++k)
      add_scaled(pulls[k], static_cast<float>(problem_.weight(row) * problem_.slope(row)[k]),
                 delays_[row]);
  }
  for (int k = 0; k < 4; ++k) {
    const Vector4 column = problem_.origin(event).inverse_column(k);
    for (int j = 0; j < 4; ++j) add_scaled(steps[j], static_cast<float>(column[j]), pulls[k]);
  }
  for (size_t row = first; row < last; ++row) {
    for (int k = 0; k < 4; ++k)
      add_scaled(delays_[row], static_cast<float>(-problem_.slope(row)[k]), steps[k]);
  }
}

Prior Ensemble::term_prior() const {
  Prior prior(terms_);
  for (size_t i = 0; i < terms_; ++i) prior.own[i] = priors_[i] * repeats(i);
  for (size_t p = 0; p < terms_; p += 2) {
    if (columns_[p] != kNone && columns_[p + 1] != kNone) prior.couple(p);
  }
  return prior;
}

// By unknown, less that of the priors.
Values Ensemble::pull_of_residuals() const {
  Values residuals, terms;
  for (const EventRecord& event : sample_.events) {
    for (const Residual& at : event.residuals) residuals.push_back(at.value);
  }
  for (const StationPhase& station_phase : model_.station_phases)
    terms.push_back(station_phase.term);
  Values pulls = problem_.adjoint(residuals);
  const Prior prior = term_prior();
  for (size_t i = 0; i < terms_; ++i) pulls[i] -= prior.times(terms, i);
  for (size_t k = 0; k < extra_; ++k) pulls[terms_ + k] -= repeats(terms_ + k) * changes_.sizes[k];
  return pulls;
}

// Of the coupled terms and then the changes, with the origins eliminated and the priors added.
std::vector<double> Ensemble::normal_matrix() const {
  const size_t size = coupled_ + extra_;
  std::vector<double> matrix(size * size);
  std::vector<std::pair<size_t, Vector4>> links;  // of one event's origin with each unknown
  for (size_t id = 0, row = 0; id < sample_.events.size(); ++id) {
    links.clear();
    for (size_t k = 0; k < extra_; ++k) links.emplace_back(coupled_ + k, Vector4{});
    for (const Residual& at : sample_.events[id].residuals) {
      const double weight = problem_.weight(row);
      Vector4 pull = problem_.slope(row);
      for (double& part : pull) part *= weight;
      const int column = columns_[at.station_phase];
      if (column != kNone) matrix[column * (size + 1)] += weight, links.emplace_back(column, pull);
      const float* slope = slopes(row++);
      for (size_t k = 0; k < extra_; ++k) {
        double* own = &matrix[(coupled_ + k) * size];
        if (column != kNone) own[column] += weight * slope[k];
        for (size_t j = 0; j <= k; ++j) own[coupled_ + j] += weight * slope[k] * slope[j];
        for (int axis = 0; axis < 4; ++axis) links[k].second[axis] += pull[axis] * slope[k];
      }
    }
    for (const auto& [first, pull] : links) {
      const Vector4 step = problem_.origin(id).solve(pull);
      for (const auto& [second, other] : links) {
        if (second <= first) matrix[first * size + second] -= dot(step, other);
      }
    }
  }
  const Prior prior = term_prior();
  for (size_t i = 0; i < terms_; ++i) {
    if (columns_[i] == kNone) continue;
    matrix[columns_[i] * (size + 1)] += prior.own[i];
    if (prior.shared[i] != 0 && columns_[i ^ 1] < columns_[i])
      matrix[columns_[i] * size + columns_[i ^ 1]] += prior.shared[i];
  }
  for (size_t k = coupled_; k < size; ++k) matrix[k * (size + 1)] += repeats(terms_ + k - coupled_);
  return matrix;
}

void Ensemble::solve() {
  size_t row = 0;
  for (const EventRecord& event : sample_.events) {
    for (const Residual& at : event.residuals) {
      const auto weight = static_cast<float>(problem_.weight(row));
      if (priors_[at.station_phase] > 0)
        add_scaled(response_[at.station_phase], weight, delays_[row]);
      for (size_t k = 0; k < extra_; ++k)
        add_scaled(response_[terms_ + k], weight * slopes(row)[k], delays_[row]);
      ++row;
    }
  }
  std::uint32_t state = 1;
  std::vector<ByMember> right(coupled_ + extra_), noise(right.size()), step(right.size());
  const Values pulls = pull_of_residuals();
  std::vector<size_t> unknowns(right.size());
  for (size_t i = 0; i < response_.size(); ++i) {
    const ByMember unit = draw(state);
    if (i >= terms_ || columns_[i] != kNone) {
      const size_t column = i < terms_ ? columns_[i] : coupled_ + i - terms_;
      unknowns[column] = i, right[column] = response_[i], noise[column] = unit;
      for (int member = 0; member < kMembers; ++member)
        step[column][member] = static_cast<float>(member % 2 ? pulls[i] : -pulls[i]);
    } else if (priors_[i] > 0) {
      const auto variance = static_cast<float>(1 / (information_[i] + priors_[i]));
      for (float& value : response_[i]) value *= variance;
      add_scaled(draws_[i], std::sqrt(variance), unit);
    }
  }
  const DenseCholesky factored(normal_matrix(), right.size());
  factored.forward(right);
  factored.backward(right);
  factored.backward(noise);
  factored.forward(step);
  factored.backward(step);
  for (size_t column = 0; column < right.size(); ++column) {
    response_[unknowns[column]] = right[column], remainder_[unknowns[column]] = step[column];
    add_scaled(draws_[unknowns[column]], static_cast<float>(std::sqrt(repeats(unknowns[column]))),
               noise[column]);
  }
}

// The fitted terms lack whatever part of the true ones the origins and the model took up. Returns
// the factor by which they understate the spread.
float Ensemble::hidden_spread() const {
  double unresolved = 0;
  for (size_t i = 0; i < terms_; ++i) {
    if (columns_[i] == kNone) continue;
    for (float value : draws_[i]) unresolved += square(value) * priors_[i] / kMembers;
  }
  const double share = unresolved / (static_cast<double>(coupled_) + 1e-9);
  return static_cast<float>(1 / std::sqrt(1 - std::min(share, 0.6)));
}

// The residuals and the terms that the structure would leave, beside the real ones.
RoughnessEvidence Ensemble::evidence(const std::vector<std::int8_t>& fixed) {
  std::vector<float> scales;  // by row: from a residual to its robust size in sigmas
  for (size_t id = 0, row = 0; id < sample_.events.size(); ++id) {
    const std::vector<Residual>& residuals = sample_.events[id].residuals;
    for (const Residual& at : residuals) {
      add_scaled(delays_[row], -1, response_[at.station_phase]);
      for (size_t k = 0; k < extra_; ++k)
        add_scaled(delays_[row], -slopes(row)[k], response_[terms_ + k]);
      scales.push_back(static_cast<float>(problem_.weight(row++)) *
                       std::sqrt(model_.variance(at.station_phase, at.travel)));
    }
    remove_origin(id, row - residuals.size());
  }
  RoughnessEvidence evidence{neighbour_agreement(sample_, scales, delays_), {}};
  for (size_t i = 0; i < terms_; ++i) {
    if (priors_[i] == 0 || information_[i] == 0) continue;
    // In units of the terms' spread, and no wrong clock may count for much.
    const double known = information_[i] / (information_[i] + priors_[i]);
    evidence.terms.seen += std::min(square(model_.station_phases[i].term) * priors_[i], 4.0);
    evidence.terms.variance += 2 * known * known;
    for (float value : response_[i])
      evidence.terms.expected += square(value) * priors_[i] / kMembers;
  }
  std::vector<bool> has_none(terms_);
  for (size_t i = 0; i < terms_; ++i)
    has_none[i] = !fixed[i] && priors_[i] == 0 && model_.station_phases[i].term == 0;
  add_station_agreement(sample_, scales, delays_, has_none, evidence.terms);
  return evidence;
}

// A given model is not changed, but the picks may show its slowness and that of S to be off.
ModelChanges slowness_changes(const PassResult& sample) {
  ModelChanges changes{{}, {0, 0}};
  for (const EventRecord& event : sample.events) {
    for (const Residual& at : event.residuals) {
      changes.slopes.push_back(kSlowness * at.travel);
      changes.slopes.push_back(at.station_phase % 2 == kS ? kRatio * at.travel : 0);
    }
  }
  return changes;
}

}  // namespace

EarthErrors learn_earth_errors(PassResult& sample, const Network& network, const PickModel& model,
                               const std::vector<std::int8_t>& fixed, const ModelChanges& changes,
                               std::vector<ByMember>& change_errors) {
  EarthErrors errors;
  errors.unstated_share = learn_unstated_share(sample, model);
  errors.scale = std::exp(model.log_detection_range);
  const bool is_given = changes.sizes.empty();
  const ModelChanges unapplied = is_given ? slowness_changes(sample) : ModelChanges{};
  Ensemble ensemble(sample, network, model, fixed, is_given ? unapplied : changes, errors);
  const float hidden = ensemble.hidden_spread();
  RoughnessEvidence evidence = ensemble.evidence(fixed);
  const bool has_terms = model.term_spread != std::array<float, 2>{};
  if (has_terms) evidence.reach = std::min(longest_wave_seen(sample) / errors.scale, 1.0f);
  errors.roughness = estimate_roughness(evidence);
  errors.terms = ensemble.draws();
  for (ByMember& draws : errors.terms) add_scaled(draws, hidden - 1, ByMember(draws));
  for (size_t i = 0; i < errors.terms.size(); ++i) {
    add_scaled(errors.terms[i], -errors.roughness, ensemble.response()[i]);
    add_scaled(errors.terms[i], 1, ensemble.remainder()[i]);
  }
  change_errors.assign(errors.terms.begin() + model.station_phases.size(), errors.terms.end());
  if (is_given) {
    for (ByMember& slowness : errors.slowness) add_scaled(slowness, kSlowness, change_errors[0]);
    add_scaled(errors.slowness[kS], kRatio, change_errors[1]);
    change_errors.clear();
  }
  errors.terms.resize(has_terms ? model.station_phases.size() : 0);
  return errors;
}

}  // namespace octo
