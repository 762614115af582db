#include "passes/contest.hpp"

#include <algorithm>
#include <cmath>

namespace octo {
namespace {

constexpr float kPoor = 0.8f;       // of the median score per pick
constexpr float kOverhead = 10;     // nats that any event pays for its origin
constexpr size_t kFewestPicks = 7;  // smaller events cannot be told from mixtures
constexpr size_t kAnchors = 5;      // from each event
constexpr int kMostEvents = 3;
constexpr float kClearGain = 1;  // nats

float merit(const Event& event) {
  return (event.score + kOverhead) / static_cast<float>(event.arrivals.size());
}

}  // namespace

std::vector<int> Contest::doubtful() const {
  std::vector<float> merits;
  for (const Event& event : ledger_.events()) {
    if (event.open()) merits.push_back(merit(event));
  }
  std::vector<int> ids;
  if (merits.empty()) return ids;
  std::nth_element(merits.begin(), merits.begin() + merits.size() / 2, merits.end());
  for (int id = 0; id < ledger_.size(); ++id) {
    const Event& event = ledger_.events()[id];
    if (!event.open()) continue;
    const bool poor =
        event.arrivals.size() >= kFewestPicks && merit(event) < kPoor * merits[merits.size() / 2];
    if (event.misses_picks || (poor && closest_competitor(id) != kFree)) ids.push_back(id);
  }
  return ids;
}

// The event whose picks most often come next to this one's, within its S-P times; kFree if none.
int Contest::closest_competitor(int id) const {
  const Event& event = ledger_.events()[id];
  std::vector<int> owners;
  for (const Arrival& arrival : event.arrivals) {
    const double time = index_[arrival.slot].time, window = 0.5 * (time - event.origin.time);
    for (int slot : {arrival.slot - 1, arrival.slot + 1}) {
      const SlicePick& other = index_[slot];
      if (other.owner == kFree || other.owner == id || std::abs(other.time - time) > window)
        continue;
      if (ledger_.events()[other.owner].open()) owners.push_back(other.owner);
    }
  }
  int competitor = kFree;
  auto most = static_cast<std::ptrdiff_t>(event.arrivals.size() / 6);
  std::sort(owners.begin(), owners.end());
  for (auto first = owners.begin(), last = first; first != owners.end(); first = last) {
    last = std::upper_bound(first, owners.end(), *first);
    if (last - first > most) most = last - first, competitor = *first;
  }
  return competitor;
}

void Contest::add_anchors(const Event& event) {
  std::vector<std::pair<double, int>> firsts;
  for (const Arrival& arrival : event.arrivals) {
    if (setup_.is_usual(2 * arrival.station + kP, index_[arrival.slot].phase))
      firsts.emplace_back(index_[arrival.slot].time, arrival.slot);
  }
  std::sort(firsts.begin(), firsts.end());
  for (size_t i = 0; i < std::min(firsts.size(), kAnchors); ++i)
    anchors_.push_back(firsts[i].second);
}

bool Contest::find_best(Event& best) {
  best.arrivals.clear();
  bool is_confirmed = false;  // a second anchor found it too, so its others would as well
  for (int anchor : anchors_) {
    const auto is_anchor = [&](const Arrival& arrival) { return arrival.slot == anchor; };
    const bool is_in_best = std::any_of(best.arrivals.begin(), best.arrivals.end(), is_anchor);
    if (index_[anchor].owner != kFree || (is_confirmed && is_in_best)) continue;
    if (!search_.find_anew(anchor, candidate_)) continue;
    const float gain = best.alive() ? candidate_.score - best.score : 2 * kClearGain;
    if (gain > -kClearGain) is_confirmed = gain < kClearGain && is_in_best;
    if (!best.alive() || candidate_.score > best.score) std::swap(best, candidate_);
  }
  return best.alive() && !echo_test_.is_echo(best);
}

void Contest::run(int id) {
  if (!ledger_.events()[id].open()) return;
  std::vector<std::pair<int, Event>> held{{id, ledger_.events()[id]}};
  const int competitor = closest_competitor(id);
  if (competitor != kFree) held.emplace_back(competitor, ledger_.events()[competitor]);
  anchors_.clear();
  float gain = 0;
  for (const auto& [number, event] : held) {
    add_anchors(event);
    gain -= event.score - setup_.rules.threshold;
    ledger_.drop(number);
  }
  const int first_new = ledger_.size();

  for (Event best; ledger_.size() < first_new + kMostEvents && find_best(best);) {
    gain += best.score - setup_.rules.threshold;
    best.may_be_front = true;
    ledger_.add(best);
  }
  if (gain > kClearGain) {
    for (int number = first_new; number < ledger_.size(); ++number) ledger_.disturb(number);
    return;
  }
  for (int number = first_new; number < ledger_.size(); ++number) ledger_.drop(number);
  for (const auto& [number, event] : held) {
    ledger_.replace(number, event);
    if (event.disturbed) ledger_.disturb(number);
  }
}

}  // namespace octo
