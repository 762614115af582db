// When each station was running, in one slice: not in a known outage, and not in a silence that is
// too long for it. The silence of a station that was off is no evidence.
#pragma once

#include <vector>

#include "model/setup.hpp"
#include "window/pick_index.hpp"

namespace octo {

struct SliceOutage {
  int station;
  double start, end;  // s after the slice's start
};

class Uptime {
 public:
  // `outages` must be ordered by station.
  Uptime(const Setup& setup, const PickIndex& index, std::vector<SliceOutage> outages);

  const std::vector<SliceOutage>& outages() const { return outages_; }
  bool in_outage(int station, double time) const;
  double longest_silence(int station) const { return longest_silence_[station]; }  // s
  bool is_ever_off(int station) const { return ever_off_[station]; }
  bool is_any_ever_off() const { return any_ever_off_; }
  bool running(int station, double time) const {
    return !ever_off_[station] ||
           (!is_silent(station, index_.first_at(station, time)) && !in_outage(station, time));
  }

 private:
  void add_group_outages(const Network& network);
  // Between this slot's pick and the one before.
  bool is_silent(int station, int slot) const {
    return !(std::min(index_[slot].time, index_.length()) - std::max(index_[slot - 1].time, 0.0) <
             longest_silence_[station]);
  }

  const PickIndex& index_;
  std::vector<SliceOutage> outages_;  // in order of station
  std::vector<int> first_outages_;    // by station
  std::vector<double> longest_silence_;
  std::vector<bool> ever_off_;
  bool any_ever_off_ = false;
};

}  // namespace octo
