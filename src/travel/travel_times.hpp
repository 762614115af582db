// What the engine asks of a velocity model, whether that varies with depth alone or in 3D.
#pragma once

#include "simd/kernels.hpp"
#include "travel/volume.hpp"

namespace octo {

class TravelTimes {
 public:
  virtual ~TravelTimes() = default;

  // What a block must hold of a station, besides its place.
  struct Receiver {
    float blend;
    std::int32_t level;
  };
  virtual Receiver receiver(int station, const Point& place) const = 0;
  // Whether that is the same for all stations, and nothing.
  virtual bool is_level() const = 0;
  // `shrink` is the inverse of the map's scale at the source.
  virtual void predict(const Point& source, float shrink, const StationBlock* blocks, int count,
                       TravelTimeBlock* arrivals) const = 0;
  // The longest travel time from the volume of sources, s.
  virtual float longest() const = 0;
  // No travel time exceeds this times the range, s/km.
  virtual float greatest_slowness() const { return 1e3f; }
};

}  // namespace octo
