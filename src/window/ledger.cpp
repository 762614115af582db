#include "window/ledger.hpp"

#include <algorithm>
#include <cmath>

#include "model/counts.hpp"

namespace octo {

void Ledger::add(const Event& event) {
  events_.push_back(event);
  claim(size() - 1);
}

void Ledger::replace(int id, const Event& event) {
  drop(id);
  events_[id] = event;
  claim(id);
}

void Ledger::drop(int id) {
  for (const Arrival& arrival : events_[id].arrivals) {
    index_[arrival.slot].owner = kFree;
    index_.set_release_odds(arrival.slot, 1);
    released_.push_back(arrival.slot);
  }
  events_[id].arrivals.clear();
}

void Ledger::lend(int id) {
  for (const Arrival& arrival : events_[id].arrivals) index_.set_release_odds(arrival.slot, 1);
}

void Ledger::claim(int id) {
  Event& event = events_[id];
  event.disturbed = false;
  const std::vector<Arrival>& arrivals = event.arrivals;
  const Counts counts = count_picks(arrivals);
  Counts fewer = counts;  // at least one short by every rule
  fewer.remove(kP, true), fewer.remove(kS, false);
  const bool is_tight = fewer.shortfall(setup_.rules) > 0;
  // No pick is worth more than the whole event, and one that a count rule needs is worth that.
  const float whole = std::exp(-std::clamp(event.score - setup_.rules.threshold, 0.0f, 12.0f));
  for (size_t i = 0; i < arrivals.size(); ++i) {
    SlicePick& pick = index_[arrivals[i].slot];
    if (pick.owner != kFree && pick.owner != id) {
      Event& loser = events_[pick.owner];
      loser.arrivals.erase(
          std::find_if(loser.arrivals.begin(), loser.arrivals.end(),
                       [&](const Arrival& a) { return a.slot == arrivals[i].slot; }));
      loser.disturbed = true;
    }
    Counts without = counts;
    if (is_tight) without.remove(arrivals[i].phase, is_paired(arrivals, i));
    const bool needed = is_tight && without.shortfall(setup_.rules) > 0;
    pick.owner = id;
    const float release_odds =
        std::clamp((1 - arrivals[i].membership) * (needed ? 0.1f : 1), whole, 1.0f);
    index_.set_release_odds(arrivals[i].slot, event.settled ? 0 : kMostReleaseOdds * release_odds);
  }
}

std::vector<int> Ledger::take_released() {
  std::vector<int> slots;
  for (int slot : released_) {
    if (index_[slot].owner == kFree) slots.push_back(slot);
  }
  released_.clear();
  std::sort(slots.begin(), slots.end());
  slots.erase(std::unique(slots.begin(), slots.end()), slots.end());
  return slots;
}

}  // namespace octo
