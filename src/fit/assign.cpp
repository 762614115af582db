#include "fit/assign.hpp"

#include <cmath>
#include <tuple>

namespace octo {
namespace {

constexpr int kNoPick = -1;
constexpr float kLikely = 0.3f;     // membership from which a free pick is assigned
constexpr float kContested = 0.5f;  // and one that another event holds
constexpr float kPossible = 0.02f;  // and one that a count rule needs

}  // namespace

bool Assigner::fits_in(const Offer& offer) const {
  const Offer& other = chosen_[2 * offer.member + 1 - offer.phase];
  if (chosen_[2 * offer.member + offer.phase].slot != kNoPick) return false;
  if (other.slot == kNoPick) return true;
  const double lag = index_[offer.slot].time - index_[other.slot].time;
  return offer.phase == kS ? lag > 0 : lag < 0;
}

bool Assigner::assign(const Likelihood& likelihood, Event& event) {
  const Rules& rules = setup_.rules;
  for (int i : offering_) chosen_[2 * i].slot = chosen_[2 * i + 1].slot = kNoPick;
  chosen_.resize(std::max<size_t>(chosen_.size(), 2 * likelihood.size()), {0, 0, 0, kNoPick});
  offering_.resize(likelihood.size());
  size_t count = 0;
  for (int i = 0; i < likelihood.size(); ++i) {
    offering_[count] = i;
    count += likelihood.memberships(i) >= kPossible;
  }
  offering_.resize(count);
  doubtful_.clear();
  Counts counts;
  const auto with = [&](Counts more, const Offer& offer) {
    more.add(offer.phase, chosen_[2 * offer.member + 1 - offer.phase].slot != kNoPick);
    return more;
  };
  const auto choose = [&](const Offer& offer) {
    counts = with(counts, offer);
    chosen_[2 * offer.member + offer.phase] = offer;
  };
  for (int i : offering_) {
    Offer best[2];
    for (int phase : {kP, kS}) {
      const int candidate = likelihood.membership(i, phase, 1) > likelihood.membership(i, phase, 0);
      best[phase] = {likelihood.membership(i, phase, candidate), i, phase,
                     likelihood.slot(i, phase, candidate)};
    }
    // Mostly each phase has a sure pick or none, which needs no branch on which.
    const bool p = best[kP].membership >= kContested, s = best[kS].membership >= kContested;
    const bool is_clear =
        (p | (best[kP].membership < kPossible)) & (s | (best[kS].membership < kPossible)) &
        !(p & s & (index_[s * best[kS].slot].time <= index_[p * best[kP].slot].time));
    if (is_clear) {
      best[kP].slot = p ? best[kP].slot : kNoPick, best[kS].slot = s ? best[kS].slot : kNoPick;
      chosen_[2 * i] = best[kP], chosen_[2 * i + 1] = best[kS];
      counts.phases[kP] += p, counts.phases[kS] += s, counts.pairs += p & s;
      continue;
    }
    if (best[1].membership > best[0].membership) std::swap(best[0], best[1]);
    for (const Offer& offer : best) {
      if (!(offer.membership >= kPossible) || !fits_in(offer)) continue;
      if (offer.membership >= (likelihood.is_others(offer.slot) ? kContested : kLikely)) {
        choose(offer);
      } else {
        doubtful_.push_back(offer);
      }
    }
  }
  while (const int wanted = counts.shortfall(rules)) {
    const Offer* best = nullptr;
    float best_cost = 0;  // in nats, for each unit of shortfall
    for (const Offer& offer : doubtful_) {
      const int help = fits_in(offer) ? wanted - with(counts, offer).shortfall(rules) : 0;
      if (help == 0) continue;
      const float cost = -std::log(offer.membership) / static_cast<float>(help);
      if (!best || cost < best_cost) best = &offer, best_cost = cost;
    }
    if (!best) break;
    event.score += std::log(best->membership);
    choose(*best);
  }

  taken_.resize(2 * offering_.size());
  count = 0;
  for (size_t k = 0; k < taken_.size(); ++k) {
    taken_[count] = 2 * offering_[k / 2] + static_cast<int>(k % 2);
    count += chosen_[taken_[count]].slot != kNoPick;
  }
  event.arrivals.resize(count);
  float nearest = 1e30f;
  int labelled[2] = {0, 0};
  for (size_t k = 0; k < count; ++k) {
    const Offer& offer = chosen_[taken_[k]];
    const int station = likelihood.station(offer.member);
    const float range = likelihood.range(offer.member);
    event.arrivals[k] = {offer.slot, station, offer.phase, offer.membership, range};
    labelled[offer.phase] += setup_.is_usual(2 * station + offer.phase, index_[offer.slot].phase);
    event.home = range < nearest ? station : event.home;
    nearest = std::min(nearest, range);
  }
  // Changing labels must not be what meets a rule for one phase.
  const bool true_to_labels = labelled[kP] >= rules.p_picks && labelled[kS] >= rules.s_picks;
  return true_to_labels && counts.shortfall(rules) == 0 &&
         holds_nearby(likelihood, event.origin.place);
}

// The distance rules: the counts must be met within the cutoff, and within a distance inside which
// enough of the running stations picked.
bool Assigner::holds_nearby(const Likelihood& likelihood, const Point& place) {
  const Rules& rules = setup_.rules;
  if (std::isinf(rules.cutoff) && rules.pick_fraction == 0) return true;
  by_distance_.clear();
  for (int i = 0; i < likelihood.size(); ++i) {
    if (rules.pick_fraction == 0 && !(likelihood.memberships(i) >= kPossible)) continue;
    const float squared = squared_map_distance(setup_.network.place(likelihood.station(i)), place);
    if (likelihood.running(i) && squared <= square(rules.cutoff)) {
      by_distance_.emplace_back(squared, i);
    }
  }
  if (rules.pick_fraction > 0) std::sort(by_distance_.begin(), by_distance_.end());
  Counts counts;
  float stations = 0;
  for (const auto& [squared, i] : by_distance_) {
    const bool p = chosen_[2 * i].slot != kNoPick, s = chosen_[2 * i + 1].slot != kNoPick;
    if (p) counts.add(kP, false);
    if (s) counts.add(kS, p);
    const bool dense = static_cast<float>(counts.stations()) >= rules.pick_fraction * ++stations;
    if (dense && counts.shortfall(rules) == 0) return true;
  }
  return false;
}

}  // namespace octo
