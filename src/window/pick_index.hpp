// The picks of one time slice, by station and time, with who holds them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "simd/kernels.hpp"

namespace octo {

constexpr int kFree = -1;
constexpr double kEndOfTime = 1e30;

struct SlicePick {
  double time;       // s after the slice's start
  float weight = 0;  // s: the inverse of the rate of noise picks like this one
  std::int32_t owner = kFree;
  std::uint32_t position = 0;  // among all picks
  std::uint16_t station = 0;
  std::uint8_t phase = 0, confidence = 0;
};

class PickIndex {
 public:
  // `picks` must be in order of time, within `length` seconds.
  PickIndex(const std::vector<SlicePick>& picks, int stations, double length);

  // Each station's picks lie between two markers, at minus and plus the end of time.
  int begin(int station) const { return starts_[station] + 1; }
  int end(int station) const { return starts_[station + 1] - 1; }
  int slots() const { return starts_.back(); }
  int stations() const { return stations_; }
  double length() const { return length_; }
  // The slots of the picks, in the order in which they were given.
  const std::vector<int>& in_time() const { return in_time_; }
  SlicePick& operator[](int slot) { return picks_[slot]; }
  const SlicePick& operator[](int slot) const { return picks_[slot]; }

  // The picks as the fit's kernels read them. One more may be read beyond each end.
  const FitPick* fit_picks() const { return fit_picks_.data() + 1; }
  void set_weight(int slot, float weight) {
    picks_[slot].weight = weight;
    fit_picks_[slot + 1].signed_weight = weight * static_cast<float>(1 - 2 * picks_[slot].phase);
  }
  void set_release_odds(int slot, float release_odds) {
    fit_picks_[slot + 1].release_odds = release_odds;
  }

  // The slot of the station's first pick at or after this time, or of its closing marker.
  int first_at(int station, double time) const {
    const int bucket = static_cast<int>(std::clamp(time * buckets_per_second_, 0.0, last_bucket_));
    int slot = firsts_[static_cast<std::size_t>(bucket) * stations_ + station];
    slot += picks_[slot].time < time;
    slot += picks_[slot].time < time;
    return picks_[slot].time < time ? search_on(station, slot, time) : slot;
  }

  // The same for the P and S arrivals at up to eight stations, as nearly as single precision tells.
  void find_near(const int* stations, int count, float origin, const float (*travel)[kLanes],
                 const float (*terms)[kLanes], std::int32_t (*slots)[kLanes]) const;

 private:
  int search_on(int station, int slot, double time) const;

  int stations_;
  double length_, buckets_per_second_, last_bucket_;
  std::vector<SlicePick> picks_;
  std::vector<FitPick> fit_picks_;
  std::vector<int> starts_, in_time_;
  std::vector<int> firsts_;  // [bucket of time][station]
};

}  // namespace octo
