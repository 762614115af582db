// Stations, the volume of sources and the travel times between them: all that picks do not change.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "travel/grid_times.hpp"
#include "travel/travel_table.hpp"

namespace octo {

constexpr size_t kMostStations = 60'000;  // a pick holds its station in 16 bits

// Stations packed for the kernels. The last block is filled up with copies of the last station.
struct PackedStations {
  std::vector<int> ids;
  std::vector<StationBlock> blocks;

  int size() const { return static_cast<int>(ids.size()); }
  int block_count() const { return static_cast<int>(blocks.size()); }
};

class Network {
 public:
  // Places are on a stereographic map of a sphere, centred on (0, 0), unless it is not `curved`.
  // With `grids`, the times are theirs, and `earth` is the mean of their model.
  Network(std::vector<Point> stations, Volumes volumes, const Earth& earth, bool curved,
          float refinement, const Kernels& kernels, const std::optional<StationGrids>& grids = {});

  // The same stations and volume in another model, for travel times alone: it has no neighbours.
  Network(const Network& other, const Earth& earth, float refinement);

  int size() const { return static_cast<int>(places_.size()); }
  const Point& place(int station) const { return places_[station]; }
  const Volumes& volumes() const { return volumes_; }
  const Kernels& kernels() const { return kernels_; }
  float longest_travel() const { return times_->longest(); }
  float greatest_slowness() const { return times_->greatest_slowness(); }
  // Of Pg or Lg, s/km, and the distance (km) beyond which they come after the first arrivals.
  float crustal_slowness(int phase) const { return crustal_slowness_[phase]; }
  float crossover() const { return crossover_; }

  // The station itself, and then the nearest others.
  const PackedStations& neighbours(int station) const { return neighbours_[station]; }
  // The same for each of some stations, or only those `wanted`, among those alone. The others have
  // none.
  std::vector<PackedStations> neighbours_among(const std::vector<bool>& members,
                                               const std::vector<bool>& wanted = {}) const;
  const std::vector<PackedStations>& all_neighbours() const { return neighbours_; }
  void find_within(const Point& centre, float radius, std::vector<int>& stations) const;
  // Fills `set.blocks` from `set.ids`.
  void pack(PackedStations& set) const;
  // Whether it would pack the stations as another network of the same ones does.
  bool packs_like(const Network& other) const {
    return times_->is_level() && other.times_->is_level();
  }
  void predict(const Point& source, const StationBlock* blocks, int count,
               TravelTimeBlock* arrivals) const;
  void predict(const Point& source, const PackedStations& set,
               std::vector<TravelTimeBlock>& arrivals) const;

 private:
  struct Receiver {
    float shrink;
    TravelTimes::Receiver in_model;
  };

  float shrink(const Point& place) const;
  void place_receivers();
  void find_crossover(const Earth& earth);

  std::vector<Point> places_;
  Volumes volumes_;
  float curvature_;
  std::shared_ptr<const TravelTimes> times_;
  const Kernels& kernels_;
  float crustal_slowness_[2] = {}, crossover_ = 1e30f;
  std::vector<Receiver> receivers_;
  std::vector<std::pair<Point, int>> west_to_east_;
  std::vector<PackedStations> neighbours_;
};

}  // namespace octo
