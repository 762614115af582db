// Travel times by receiver level, source depth and distance. The table holds time over range,
// which stays smooth at the source, so that bilinear look-up is accurate there too.
#pragma once

#include <vector>

#include "travel/earth.hpp"
#include "travel/travel_times.hpp"

namespace octo {

// The least refinement. Differences between such tables are good enough for slopes.
constexpr float kRoughest = 0.2f;

struct TableExtent {
  float top, bottom;   // of sources
  float usual_bottom;  // below which rows may be farther apart
  float farthest;      // km, as a chord
  std::vector<float> receiver_depths;
  float refinement = 1;  // multiplies the number of rows and of columns
};

class TravelTable final : public TravelTimes {
 public:
  TravelTable(const Earth& earth, const TableExtent& extent, const Kernels& kernels);

  Receiver receiver(int station, const Point& place) const override;
  bool is_level() const override { return levels_.size() == 1; }
  void predict(const Point& source, float shrink, const StationBlock* blocks, int count,
               TravelTimeBlock* arrivals) const override;
  float longest() const override { return longest_; }
  float greatest_slowness() const override { return greatest_slowness_; }

 private:
  TableSource source(const Point& place, float shrink) const;

  const Kernels& kernels_;
  std::vector<float> levels_, rows_;
  int columns_;
  float squared_columns_per_km_;
  float longest_ = 0, greatest_slowness_ = 0;
  std::vector<float> slowness_;  // [level][row][column][phase]
};

}  // namespace octo
