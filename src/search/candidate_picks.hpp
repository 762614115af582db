// The free picks that could share an event with an anchor, as the search's kernels take them.
#pragma once

#include <vector>

#include "search/expected_lags.hpp"
#include "window/noise.hpp"

namespace octo {

class CandidatePicks {
 public:
  CandidatePicks(const Setup& setup, const PickIndex& index, const Noise& noise)
      : setup_(setup),
        index_(index),
        noise_(noise),
        all_{{}, std::vector<int>(index.slots())},
        free_(all_),
        homes_(index.stations()) {}

  // Lists the picks that are free now, or all. Those that are held at the time give no candidate
  // pick.
  void list(const CellStore& cells, bool with_held);
  // Returns whether at least `least` station phases have a candidate pick.
  bool gather(int anchor, const ExpectedLags& lags, int least);

  const CandidatePick* data() const { return candidates_; }
  int size() const { return size_; }

 private:
  static constexpr int kMostNear = 1024;          // picks read on each side of the anchor
  static constexpr int kMostAtStationPhase = 15;  // a station phase with more tells nothing

  struct Entry {
    float time;
    std::uint32_t station_phase;  // 2 * the station's number in the district + phase
    int slot;
  };

  struct Lists {
    std::vector<std::vector<Entry>> by_district;  // in order of time, between two markers
    std::vector<int> places;                      // by slot: in its own district's list
  };

  void list_all(const CellStore& cells);
  void list_free();
  int scan(int anchor, const ExpectedLags& lags);
  void excuse_silent_stations(int anchor, const ExpectedLags& lags);

  const CellStore* cells_ = nullptr;
  const Setup& setup_;
  const PickIndex& index_;
  const Noise& noise_;
  Lists all_, free_;
  const Lists* lists_ = nullptr;             // one of those
  std::vector<int> homes_;                   // by station: its district
  std::vector<std::uint32_t> intermittent_;  // by station: the ranks of neighbours that go silent
  const Entry* near_[2 * kMostNear + 1];
  CandidatePick candidates_[kMostCandidatePicks];
  int size_ = 0;
};

}  // namespace octo
