#include "search/search.hpp"

#include <algorithm>
#include <cmath>

namespace octo {
namespace {

constexpr int kDeepest = 7, kLevelsWithSteps = 3;
constexpr float kNestMargin = 5;  // nats that root cells may lack, for nests to be tried
constexpr int kMostRoots = 12;    // for one anchor
constexpr float kEvidenceForEffort = 4, kMostEffort = 4;  // nats; multiples of the usual
// Of an anchor being an arrival from its cells: the odds that the least evidence suits, and the
// most nats by which better odds lower it.
constexpr float kUsualLogOdds = 0.5f, kMostBonus = 3;
constexpr float kCoarseSigma = 0.3f;  // of a window's width: how far off a root cell's centre is
constexpr float kNarrowing = 1.6f;    // of windows, from one level of root cells to the next

// In windows wider than this many pick errors the first splits may mislead. That matters where
// stations are few, since an event then has few anchors.
constexpr float kWidest = 60;
constexpr int kFewStations = 40;
constexpr float kUsualVp = 6;  // km/s

// Some of an event's picks lie beyond the neighbours or outside their windows, so the search asks
// for fewer than a count rule does.
int relaxed(int count, int most) { return std::min(count * 7 / 10, most); }

}  // namespace

Search::Search(const Setup& setup, const PickIndex& index, const Noise& noise, Fitter& fitter)
    : setup_(setup),
      index_(index),
      noise_(noise),
      fitter_(fitter),
      candidates_(setup, index, noise) {
  const Rules& rules = setup.rules;
  const int picks = std::max({rules.picks, 2 * rules.pairs, rules.p_picks + rules.s_picks});
  least_hits_ = std::max(relaxed(picks, 12) - 1, picks > 4 ? 3 : 2);
}

void Search::restart(const ActiveNetwork& active, bool with_held) {
  candidates_.list(active.cells(), with_held);
  active_ = &active;
  lags_.assign(index_.stations(), nullptr);
  failure_of_.assign(index_.slots(), -1);
  failures_.clear();
}

// A window that chance alone fills holds no evidence, so crowded stations start from finer cells.
const ExpectedLags& Search::lags_of(int station) {
  if (lags_[station]) return *lags_[station];
  const PackedStations& neighbours = active_->cells().neighbours(station);
  const int near = std::min(neighbours.size(), 12);
  float rate = 0;
  for (int rank = 0; rank < near; ++rank) {
    rate += noise_.rate(2 * neighbours.ids[rank]) + noise_.rate(2 * neighbours.ids[rank] + 1);
  }
  rate /= static_cast<float>(2 * near);
  const CellStore& store = active_->cells();
  const float sigma =
      std::sqrt(setup_.model.variance(2 * station, setup_.typical_range / kUsualVp));
  float width = store.get(station, 0).width;
  int level = 0;
  for (; level < store.finest_level(); ++level, width /= kNarrowing) {
    const bool crowded = rate * width > setup_.settings.crowding && width > 4 * sigma;
    const bool coarse = level == 0 && width > kWidest * sigma && index_.stations() <= kFewStations;
    if (!crowded && !coarse) break;
  }
  return *(lags_[station] = &active_->lags(station, level));
}

// Where events are common, and noise is not, an anchor needs less evidence. Calls `visit(cell,
// nats)` for those cells.
template <class Visit>
void Search::for_each_bonus(int anchor, const ExpectedLags& lags, Visit visit) const {
  const float log_odds = rough_log(setup_.model.event_rate * index_[anchor].weight) - kUsualLogOdds;
  for (const auto& [cell, log_share] : lags.busy) {
    if (log_odds + log_share <= 0) return;
    if (scores_[cell] > 0) visit(cell, std::min(log_odds + log_share, kMostBonus));
  }
}

float Search::rate(int anchor) {
  const int station = index_[anchor].station;
  if (active_->cells().neighbours(station).size() == 0) return kNoEvidence;
  const ExpectedLags& lags = lags_of(station);
  const RootCells& cells = *lags.cells;
  if (cells.boxes.empty() || !candidates_.gather(anchor, lags, least_hits_)) return kNoEvidence;
  scores_.resize(static_cast<size_t>(cells.block_count()) * kByteLanes);
  hits_.resize(scores_.size());
  const int best = setup_.network.kernels().score_roots(
      candidates_.data(), candidates_.size(), cells.scales.data(), cells.windows.data(),
      cells.block_count(), least_hits_, scores_.data(), hits_.data());
  if (best == 0) return kNoEvidence;
  float score = static_cast<float>(best) / kBytesPerNat;
  if (best > 200) score += *std::max_element(hits_.begin(), hits_.end());  // bytes saturate
  for_each_bonus(anchor, lags, [&](int cell, float bonus) {
    score = std::max(score, scores_[cell] / kBytesPerNat + bonus);
  });
  const float least = cells.log_count + setup_.settings.least_evidence;
  if (score < least - kNestMargin) return score - least;
  for (const auto& [box, log_share] : lags.nests) {
    const CellScores children = score_children(box, station);
    score = std::max(score, *std::max_element(children.score, children.score + kLanes) + log_share -
                                kLevelsWithSteps * setup_.settings.evidence_step);
  }
  return score - least;
}

// Once the queue is full, new cells go on a stack that is emptied first: a depth-first search.
void Search::push(const Node& node) {
  if (static_cast<int>(queue_.size()) >= setup_.settings.queue_limit) {
    auto at = stack_.end();
    while (at != stack_.begin() && at[-1].level == node.level && node < at[-1]) --at;
    stack_.insert(at, node);
    return;
  }
  queue_.push_back(node);
  std::push_heap(queue_.begin(), queue_.end());
}

Search::Node Search::pop() {
  if (stack_.empty()) std::pop_heap(queue_.begin(), queue_.end());
  std::vector<Node>& from = stack_.empty() ? queue_ : stack_;
  const Node node = from.back();
  from.pop_back();
  return node;
}

CellScores Search::score_children(const Box& box, int station) const {
  const Network& network = setup_.network;
  const PackedStations& set = active_->cells().neighbours(station);
  TravelTimeBlock arrivals[kNeighbourBlocks];
  network.predict(box.centre, set.blocks.data(), set.block_count(), arrivals);
  CellScores children;
  network.kernels().score_children(candidates_.data(), candidates_.size(), arrivals,
                                   set.block_count(), box.half.data(), children);
  return children;
}

void Search::expand(const Node& node, int station, float margin) {
  const CellScores children = score_children(node.box, station);
  const Rules& rules = setup_.rules;
  const float least_evidence = lags_[station]->cells->log_count + setup_.settings.least_evidence +
                               margin - node.prior +
                               setup_.settings.evidence_step *
                                   static_cast<float>(std::min(node.level + 1, kLevelsWithSteps));
  for (int i = 0; i < kLanes; ++i) {
    const auto p_picks = static_cast<int>(children.picks[kP][i]);
    const auto s_picks = static_cast<int>(children.picks[kS][i]);
    // The anchor is one more P pick, and may complete one more pair.
    if (!(children.score[i] >= least_evidence) || p_picks + s_picks < least_hits_ ||
        p_picks + 1 < relaxed(rules.p_picks, 6) || s_picks < relaxed(rules.s_picks, 6) ||
        static_cast<int>(children.pairs[i]) + 1 < relaxed(rules.pairs, 4)) {
      continue;
    }
    Node child{children.score[i] + node.prior, node.box, node.level + 1, children.extra_sigma,
               node.prior};
    for (int axis = 0; axis < 3; ++axis) {
      child.box.half[axis] /= 2;
      child.box.centre[axis] += (i >> axis & 1 ? 1 : -1) * child.box.half[axis];
    }
    push(child);
  }
}

bool Search::has_failed(int anchor, const Box& box) const {
  if (failure_of_[anchor] < 0) return false;
  const Point& place = failures_[failure_of_[anchor]].place;
  for (int axis = 0; axis < 3; ++axis) {
    if (std::abs(place[axis] - box.centre[axis]) > 3 * box.half[axis] + 1e-4f) return false;
  }
  return true;
}

bool Search::try_leaf(const Node& leaf, int anchor, float least_score, Event& event) {
  const Network& network = setup_.network;
  const int station = index_[anchor].station;
  const Point place = network.volumes().search.clamp(leaf.box.centre);
  TravelTimeBlock first;
  network.predict(place, active_->cells().neighbours(station).blocks.data(), 1, &first);
  const float delay = first.time[kP][0] + setup_.model.station_phases[2 * station].term;
  event.origin = {place, index_[anchor].time - delay, setup_.model.log_detection_range};
  event.home = station;
  const float extra_sigma =
      std::sqrt(square(leaf.extra_sigma) + 0.5f * square(lags_[station]->sigma));
  const Verdict verdict =
      fitter_.fit(event, active_->cells().neighbours(station), owner_, extra_sigma, least_score);
  if (verdict == Verdict::kEvent) return true;
  failure_of_[anchor] = static_cast<int>(failures_.size());
  if (verdict == Verdict::kWanting) {
    for (const Arrival& arrival : event.arrivals) failure_of_[arrival.slot] = failure_of_[anchor];
  } else if (owner_.may_take) {
    const Likelihood& view = fitter_.last_view();
    for (int i = 0; i < view.size(); ++i) {
      if (view.membership(i, kP, 0) > 0.5f) failure_of_[view.slot(i, kP, 0)] = failure_of_[anchor];
    }
  }
  const bool lacks_counts = verdict == Verdict::kWanting && event.score >= least_score;
  failures_.push_back({event.origin.place, lacks_counts ? event.score : kNoEvidence});
  return false;
}

bool Search::find_anew(int anchor, Event& event) {
  failure_of_[anchor] = -1;
  owner_.may_take = false;
  const bool found = find(anchor, 0, event);
  owner_.may_take = true;
  return found;
}

bool Search::find(int anchor, float margin, Event& event) {
  const float evidence = rate(anchor);
  if (evidence < margin) return false;
  const int station = index_[anchor].station;
  const RootCells& cells = *lags_[station]->cells;
  const SearchSettings& settings = setup_.settings;
  const float least_evidence = (cells.log_count + settings.least_evidence + margin) * kBytesPerNat;
  // The more the picks stand out, the harder it tries to explain them. It is done once a fit lives
  // up to that promise, even one that has too few picks for the count rules.
  const float promise = std::min(evidence, kEvidenceForEffort * kMostEffort);
  const auto effort = static_cast<int>(std::max(promise / kEvidenceForEffort, 1.0f));
  const auto is_explained = [&] {
    return failure_of_[anchor] >= 0 && failures_[failure_of_[anchor]].score >= promise;
  };
  if (is_explained()) return false;
  const int most_roots = kMostRoots * effort;
  queue_.clear();
  stack_.clear();
  const auto offer = [&](int cell, float prior) {
    if (scores_[cell] + prior * kBytesPerNat < least_evidence) return;
    const float tie_break = static_cast<float>(hits_[cell]) * (scores_[cell] > 200 ? 1 : 0.01f);
    queue_.push_back(
        {scores_[cell] / kBytesPerNat + tie_break + prior, cells.boxes[cell], 0, 1e9f, prior});
    scores_[cell] = 0;
  };
  for_each_bonus(anchor, *lags_[station], offer);
  const int least_byte = std::max(static_cast<int>(least_evidence), 1);
  for (int cell = 0; cell < static_cast<int>(cells.boxes.size()); ++cell) {
    if (scores_[cell] >= least_byte) offer(cell, 0);
  }
  if (static_cast<int>(queue_.size()) > most_roots) {
    const auto is_better = [](const Node& a, const Node& b) { return b < a; };
    std::partial_sort(queue_.begin(), queue_.begin() + most_roots, queue_.end(), is_better);
    queue_.resize(most_roots);
  }
  std::make_heap(queue_.begin(), queue_.end());
  for (const auto& [box, log_share] : lags_[station]->nests)
    expand({0, box, kLevelsWithSteps, 0, log_share}, station, margin);

  bool found = false;
  const auto is_done = [&](const Node& node) {
    if (!try_leaf(node, anchor, found ? event.score + 1 : setup_.rules.threshold + margin, trial_))
      return is_explained();
    std::swap(event, trial_);
    found = true;
    return event.score >= promise;
  };
  const int most_fits =
      evidence < kEvidenceForEffort ? (2 * settings.fits + 2) / 3 : settings.fits * effort;
  coarse_.clear();
  for (int expansions = 0, fits = 0; fits < most_fits && !(queue_.empty() && stack_.empty());) {
    const Node node = pop();
    if (node.level < kDeepest && node.extra_sigma > settings.leaf * lags_[station]->sigma) {
      if (node.level == 0) coarse_.push_back(node);
      if (++expansions <= settings.expansions * effort) expand(node, station, margin);
    } else if (!has_failed(anchor, node.box)) {
      if (is_done(node)) return found;
      ++fits;
    }
  }
  // Small cells know nothing of outliers. So where many picks stay unexplained, fit from large
  // ones.
  const int coarse_fits =
      promise < kEvidenceForEffort + margin ? 0 : std::min<int>(effort, coarse_.size());
  for (int i = 0; i < coarse_fits; ++i) {
    coarse_[i].extra_sigma = kCoarseSigma * cells.width;
    if (is_done(coarse_[i])) break;
  }
  return found;
}

}  // namespace octo
