// From each pick's chance of belonging to an origin, to the picks that its event holds.
#pragma once

#include "fit/likelihood.hpp"
#include "model/counts.hpp"

namespace octo {

class Assigner {
 public:
  Assigner(const Setup& setup, const PickIndex& index) : setup_(setup), index_(index) {}

  // Sets the event's arrivals and home, and lowers its score for doubtful picks that a count rule
  // needs. Returns whether every rule holds.
  bool assign(const Likelihood& likelihood, Event& event);

 private:
  struct Offer {
    float membership;
    int member, phase, slot;  // `member` is the station's place in the likelihood
  };

  bool fits_in(const Offer& offer) const;
  bool holds_nearby(const Likelihood& likelihood, const Point& place);

  const Setup& setup_;
  const PickIndex& index_;
  std::vector<int> offering_;  // the members that have a possible pick
  std::vector<int> taken_;     // places in `chosen_`
  std::vector<Offer> doubtful_;
  std::vector<Offer> chosen_;  // by member and phase
  std::vector<std::pair<float, int>> by_distance_;
};

}  // namespace octo
