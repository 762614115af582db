// An echo is an event made of a larger one's stray picks: its late far arrivals, its doubled and
// mislabelled picks, its coda.
#pragma once

#include "window/ledger.hpp"

namespace octo {

class EchoTest {
 public:
  EchoTest(const Setup& setup, const PickIndex& index, const Ledger& ledger)
      : setup_(setup), index_(index), ledger_(ledger) {}

  bool is_echo(const Event& event);

 private:
  struct Reach {
    double first, last;  // s: of its picks, with room for their errors
    float radius;        // km from its home to its farthest station
    float slowness;      // s/km of the latest stray pick
  };

  Reach reach_of(const Event& event) const;
  bool echoes(const Event& event, int id);
  bool has_pick_near(int id, const Arrival& arrival, int phase) const;

  const Setup& setup_;
  const PickIndex& index_;
  const Ledger& ledger_;
  PackedStations stations_;  // of the event under test, once they are needed
  int s_picks_ = 0;
};

}  // namespace octo
