// Travel times in a 3D model, from a grid for each station.
#pragma once

#include <complex>
#include <memory>

#include "travel/station_grid.hpp"
#include "travel/travel_times.hpp"

namespace octo {

// Grids outlive a run, and have a map of their own. One stereographic map becomes another by a
// Möbius transformation, w = (a z + b) / (c z + 1), where z is east + i north.
struct StationGrids {
  std::vector<std::shared_ptr<const StationGrid>> grids;  // by station
  std::complex<double> a = 1, b = 0, c = 0;
};

class GridTimes final : public TravelTimes {
 public:
  GridTimes(StationGrids grids, const Volume& sources, const Kernels& kernels);

  Receiver receiver(int station, const Point&) const override { return {0, station}; }
  bool is_level() const override { return false; }
  void predict(const Point& source, float shrink, const StationBlock* blocks, int count,
               TravelTimeBlock* arrivals) const override;
  float longest() const override { return longest_; }

 private:
  StationGrids grids_;
  const Kernels& kernels_;
  float longest_ = 0;
};

}  // namespace octo
