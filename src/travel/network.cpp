#include "travel/network.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "travel/eikonal.hpp"

namespace octo {
namespace {

TableExtent extent_of(const std::vector<Point>& stations, const Volumes& volumes,
                      float refinement) {
  if (stations.empty() || stations.size() > kMostStations) {
    throw std::invalid_argument("a network has 1 to 60,000 stations");
  }
  const Volume& volume = volumes.outer;
  TableExtent extent{volume.top(), volume.bottom(), volumes.search.bottom(), 0, {}, refinement};
  const Box& box = volume.bounds();
  for (const Point& at : stations) {
    if (!(std::abs(at[0]) < 1e4f && std::abs(at[1]) < 1e4f && std::abs(at[2]) <= 20)) {
      throw std::invalid_argument("a station lies off the map");
    }
    const float farthest = std::hypot(std::abs(at[0] - box.centre[0]) + box.half[0],
                                      std::abs(at[1] - box.centre[1]) + box.half[1]);
    extent.farthest = std::max(extent.farthest, farthest);
    extent.receiver_depths.push_back(at[2]);
  }
  return extent;
}

std::shared_ptr<const TravelTimes> times_in(const Earth& earth,
                                            const std::optional<StationGrids>& grids,
                                            const TableExtent& extent, const Volume& sources,
                                            const Kernels& kernels) {
  if (!grids) return std::make_shared<TravelTable>(earth, extent, kernels);
  if (grids->grids.size() != extent.receiver_depths.size())
    throw std::invalid_argument("each station needs a grid");
  return std::make_shared<GridTimes>(*grids, sources, kernels);
}

}  // namespace

Network::Network(std::vector<Point> stations, Volumes volumes, const Earth& earth, bool curved,
                 float refinement, const Kernels& kernels, const std::optional<StationGrids>& grids)
    : places_(std::move(stations)),
      volumes_(std::move(volumes)),
      curvature_(curved ? static_cast<float>(1 / (4 * kEarthRadius * kEarthRadius)) : 0),
      times_(times_in(earth, grids, extent_of(places_, volumes_, refinement), volumes_.outer,
                      kernels)),
      kernels_(kernels) {
  place_receivers();
  for (int station = 0; station < size(); ++station)
    west_to_east_.emplace_back(places_[station], station);
  find_crossover(earth);
  std::sort(west_to_east_.begin(), west_to_east_.end());
  neighbours_ = neighbours_among(std::vector<bool>(size(), true));
}

Network::Network(const Network& other, const Earth& earth, float refinement)
    : places_(other.places_),
      volumes_(other.volumes_),
      curvature_(other.curvature_),
      times_(std::make_shared<TravelTable>(earth, extent_of(places_, volumes_, refinement),
                                           other.kernels_)),
      kernels_(other.kernels_) {
  place_receivers();
}

void Network::place_receivers() {
  for (int station = 0; station < size(); ++station)
    receivers_.push_back({shrink(places_[station]), times_->receiver(station, places_[station])});
}

// The crustal phases travel at the speed of the middle crust, which is taken to be the deepest
// rock down to 12 km that is slower than the mantle.
void Network::find_crossover(const Earth& earth) {
  constexpr float kMiddleCrust = 12, kFastestCrust = 7.3f, kStep = 20;  // km, km/s, km
  const float top = std::max(places_[0][2], volumes_.outer.top());
  float depth = top + kMiddleCrust;
  while (depth > top && earth.velocity(kP, depth) > kFastestCrust) depth -= 2;
  for (int phase : {kP, kS})
    crustal_slowness_[phase] = static_cast<float>(1 / earth.velocity(phase, depth));
  const Eikonal eikonal(earth, kP, top, top + kMiddleCrust, 20 * kStep);
  double distances[20];
  FirstArrival arrivals[20];
  for (int i = 0; i < 20; ++i) distances[i] = (i + 1) * kStep;
  eikonal.solve(std::max(depth, top), top, distances, 20, arrivals);
  for (int i = 19; i >= 0 && arrivals[i].time < 0.96 * distances[i] * crustal_slowness_[kP]; --i) {
    crossover_ = static_cast<float>(distances[i]);
  }
}

// On this map, a squared distance times the shrink at both ends is the squared chord.
float Network::shrink(const Point& place) const {
  return 1 / (1 + curvature_ * (square(place[0]) + square(place[1])));
}

std::vector<PackedStations> Network::neighbours_among(const std::vector<bool>& members,
                                                      const std::vector<bool>& wanted) const {
  const auto count =
      std::min<size_t>(kNeighbours, std::count(members.begin(), members.end(), true));
  if (members.size() != places_.size() || count == 0)
    throw std::invalid_argument("each station needs a flag, and one must be set");
  std::vector<PackedStations> sets(size());
  std::vector<int> found;
  std::vector<std::pair<float, int>> near;
  float radius = 1;  // a guess at how far to look, carried from one station to the next
  for (int station = 0; station < size(); ++station) {
    if (!members[station] || !(wanted.empty() || wanted[station])) continue;
    for (near.clear(); near.size() < count; radius *= 1.5f) {
      near.clear();
      find_within(places_[station], radius, found);
      for (int other : found) {
        if (!members[other]) continue;
        near.emplace_back(
            other == station ? -1 : squared_distance(places_[station], places_[other]), other);
      }
    }
    std::nth_element(near.begin(), near.begin() + count - 1, near.end());
    std::sort(near.begin(), near.begin() + count);
    for (size_t rank = 0; rank < count; ++rank) sets[station].ids.push_back(near[rank].second);
    pack(sets[station]);
    radius = 1.2f * std::sqrt(std::max(near[count - 1].first, 0.0f)) + 1e-3f;
  }
  return sets;
}

void Network::find_within(const Point& centre, float radius, std::vector<int>& stations) const {
  stations.clear();
  auto next = std::partition_point(west_to_east_.begin(), west_to_east_.end(), [&](const auto& at) {
    return at.first[0] < centre[0] - radius;
  });
  for (; next != west_to_east_.end() && next->first[0] <= centre[0] + radius; ++next) {
    if (squared_distance(next->first, centre) <= square(radius)) stations.push_back(next->second);
  }
}

void Network::pack(PackedStations& set) const {
  set.blocks.resize((set.ids.size() + kLanes - 1) / kLanes);
  for (int i = 0; i < set.block_count() * kLanes; ++i) {
    const int station = set.ids[std::min(i, set.size() - 1)], lane = i % kLanes;
    StationBlock& block = set.blocks[i / kLanes];
    block.x[lane] = places_[station][0];
    block.y[lane] = places_[station][1];
    block.z[lane] = places_[station][2];
    block.shrink[lane] = receivers_[station].shrink;
    block.blend[lane] = receivers_[station].in_model.blend;
    block.level[lane] = receivers_[station].in_model.level;
  }
}

void Network::predict(const Point& source, const StationBlock* blocks, int count,
                      TravelTimeBlock* arrivals) const {
  times_->predict(source, shrink(source), blocks, count, arrivals);
}

void Network::predict(const Point& source, const PackedStations& set,
                      std::vector<TravelTimeBlock>& arrivals) const {
  if (arrivals.size() < set.blocks.size()) arrivals.resize(set.blocks.size());
  predict(source, set.blocks.data(), set.block_count(), arrivals.data());
}

}  // namespace octo
