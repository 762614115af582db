#include "search/cells.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <queue>
#include <stdexcept>

namespace octo {
namespace {

constexpr size_t kMostBytes = 200'000'000;  // for one level of all stations
constexpr int kStationPhases = 2 * kNeighbours;

constexpr size_t cell_count(int level) { return size_t{64} << (2 * level); }
static_assert(cell_count(CellStore::kLevels - 1) <= kMostRootBlocks * kByteLanes);

// Halves the cell with the widest windows, along the axis that widens them most, again and again.
// Returns the cells, which lie in `store`.
std::vector<const CellLags*> divide(const Network& network, const PackedStations& set, size_t count,
                                    int anchors, float cutoff, std::vector<Box>& boxes,
                                    CellLags* store) {
  const Kernels& kernels = network.kernels();
  std::priority_queue<std::pair<float, size_t>> widest;
  std::vector<Box> places(count + 1);
  std::vector<size_t> unused(count + 1);
  std::iota(unused.rbegin(), unused.rend(), 0);
  const auto offer = [&](const Box& box) {
    const float radius = std::sqrt(square(box.half[0]) + square(box.half[1]));
    if (squared_map_distance(box.centre, network.place(set.ids[0])) > square(cutoff + radius) ||
        kernels.count_nearer(set.blocks.data(), set.size(), box.centre.data(), box.half.data()) >=
            anchors ||
        squared_map_distance(network.volumes().search.clamp(box.centre), box.centre) >
            square(radius)) {
      return;
    }
    TravelTimeBlock arrivals[kNeighbourBlocks];
    network.predict(box.centre, set.blocks.data(), set.block_count(), arrivals);
    CellLags& own = store[unused.back()];
    kernels.measure_cell(arrivals, set.block_count(), box.half.data(), own);
    widest.emplace(own.along[0] + own.along[1] + own.along[2], unused.back());
    places[unused.back()] = box;
    unused.pop_back();
  };
  offer(network.volumes().search.bounds());
  for (size_t splits = 0; !widest.empty() && widest.size() < count && splits < 6 * count;
       ++splits) {
    const size_t cell = widest.top().second;
    widest.pop();
    const float* along = store[cell].along;
    const size_t axis = std::max_element(along, along + 3) - along;
    Box child = places[cell];
    unused.push_back(cell);
    const float middle = child.centre[axis];
    child.half[axis] /= 2;
    for (float side : {-1.0f, 1.0f}) {
      child.centre[axis] = middle + side * child.half[axis];
      offer(child);
    }
  }
  std::vector<const CellLags*> cells;
  for (; !widest.empty(); widest.pop()) {
    boxes.push_back(places[widest.top().second]);
    cells.push_back(store + widest.top().second);
  }
  return cells;
}

std::unique_ptr<RootCells> build(const Network& network, const PackedStations& set, int level,
                                 int anchors, float cutoff) {
  auto cells = std::make_unique<RootCells>();
  const std::unique_ptr<CellLags[]> store(new CellLags[cell_count(level) + 1]);
  const std::vector<const CellLags*> lags =
      divide(network, set, cell_count(level), anchors, cutoff, cells->boxes, store.get());
  if (lags.empty()) return cells;
  cells->log_count = std::log(static_cast<float>(lags.size()));
  const int blocks = cells->block_count();
  WindowBlock unused{};
  std::fill_n(unused.log_width, kByteLanes, std::uint8_t{255});
  cells->windows.assign(static_cast<size_t>(2 * set.size()) * blocks, unused);
  cells->scales.resize(2 * set.size());
  network.kernels().pack_windows(lags.data(), static_cast<int>(lags.size()), set.size(),
                                 cells->scales.data(), cells->windows.data());
  for (const StationPhaseScale& scale : cells->scales)
    cells->width += scale.width / static_cast<float>(2 * set.size());
  for (size_t cell = 0; cell < lags.size() && std::isfinite(cutoff); ++cell) {
    const Box& box = cells->boxes[cell];
    const float limit = square(cutoff + std::sqrt(square(box.half[0]) + square(box.half[1])));
    for (int station_phase = 0; station_phase < 2 * set.size(); ++station_phase) {
      if (squared_map_distance(box.centre, network.place(set.ids[station_phase / 2])) <= limit)
        continue;
      cells->windows[station_phase * blocks + cell / kByteLanes].log_width[cell % kByteLanes] = 255;
    }
  }
  return cells;
}

std::vector<PackedStations> renew(const Network& network, const std::vector<PackedStations>& former,
                                  const std::vector<bool>& running,
                                  const std::vector<bool>& renewed) {
  std::vector<PackedStations> sets = network.neighbours_among(running, renewed);
  for (size_t station = 0; station < sets.size(); ++station) {
    if (!renewed[station]) sets[station] = former[station];
  }
  return sets;
}

}  // namespace

CellStore::CellStore(const Network& network, int anchors, float cutoff,
                     const std::vector<bool>& members)
    : network_(network),
      anchors_(anchors),
      cutoff_(cutoff),
      own_neighbours_(members.empty() ? std::vector<PackedStations>{}
                                      : network.neighbours_among(members)),
      neighbours_(members.empty() ? network.all_neighbours() : own_neighbours_),
      districts_(network, neighbours_),
      built_(static_cast<size_t>(network.size()) * kLevels) {
  if (anchors < 1 || !(cutoff > 0))
    throw std::invalid_argument("anchors and cutoff must be positive");
  while (finest_level_ > 0 &&
         cell_count(finest_level_) * kStationPhases * 3 * network.size() > kMostBytes) {
    --finest_level_;
  }
}

CellStore::CellStore(const CellStore& whole, const std::vector<bool>& running,
                     const std::vector<bool>& renewed)
    : network_(whole.network_),
      anchors_(whole.anchors_),
      cutoff_(whole.cutoff_),
      finest_level_(whole.finest_level_),
      own_neighbours_(renew(network_, whole.neighbours_, running, renewed)),
      neighbours_(own_neighbours_),
      districts_(network_, neighbours_),
      built_(static_cast<size_t>(network_.size()) * kLevels),
      whole_(&whole) {}

const RootCells& CellStore::get(int station, int level) const {
  if (whole_ && whole_->neighbours_[station].ids == neighbours_[station].ids)
    return whole_->get(station, level);
  return built_.get(station * kLevels + level, [&] {
    return build(network_, neighbours_[station], level, anchors_, cutoff_);
  });
}

}  // namespace octo
