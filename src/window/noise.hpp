// The rate of noise picks in one slice, learned from those that no event holds.
// docs/method.md, "Noise rate".
#pragma once

#include <array>
#include <vector>

#include "model/event.hpp"
#include "window/followers.hpp"
#include "window/later_phases.hpp"
#include "window/uptime.hpp"

namespace octo {

class Noise {
 public:
  // `duration` is the time (s) in which the index's picks arose.
  Noise(const Setup& setup, PickIndex& index, double duration, std::vector<SliceOutage> outages);

  // Sets the weight of every pick.
  void update(const std::vector<Event>& events);
  float rate(int station_phase) const { return rates_[station_phase]; }  // per second
  float free_share() const { return free_share_; }
  // The share of the rate at this pick that its station phase's mean rate accounts for.
  float background_share(int slot) const { return background_shares_[slot]; }
  // The chance that, as noise, it follows no other pick.
  float leading_share(int slot) const { return leading_shares_[slot]; }
  const Uptime& uptime() const { return uptime_; }
  const Followers& followers() const { return followers_; }

 private:
  static constexpr int kLagBins = 10;  // octaves

  void estimate_rates();
  void estimate_pairs();
  void weigh_station(int station);
  void find_neighbours();
  double half_burst() const { return 0.4 * setup_.network.longest_travel(); }  // s

  // An S pick, a recent P pick at its station, and the bin of their lag.
  struct Partners {
    int slot, before, bin;
  };

  const Setup& setup_;
  PickIndex& index_;
  double duration_;
  float longest_pair_;  // s
  float free_share_ = 1;
  std::vector<float> rates_, counts_;
  Uptime uptime_;
  Followers followers_;
  LaterPhases later_phases_;
  std::vector<float> follower_rates_, later_rates_, leading_shares_, background_shares_;  // by slot
  std::array<float, kLagBins> pair_rates_{};  // of S picks that a free P pick brings, per second
  std::array<float, kConfidenceBins + 1> confidence_odds_;  // the last for an unknown one
  std::vector<Partners> partners_;
  // By slot: the rate that its partners bring, the slots that a burst around it would span, and the
  // station's free picks before it by label.
  std::vector<float> paired_rates_;
  std::vector<std::pair<int, int>> bursts_;
  std::vector<std::array<double, 2>> free_before_;
};

}  // namespace octo
