#include "search/active_network.hpp"

#include <algorithm>

#include "model/setup.hpp"

namespace octo {
namespace {

constexpr size_t kKept = 6;
constexpr int kHole = 4;  // a station and its nearest, all off
constexpr int kRim = 12;  // a station with a hole among this many of its nearest takes it over
constexpr float kMostLost = 0.25f;  // share of its neighbours that a station can do without

// The running stations whose cells must be built anew. None unless there is a hole.
std::vector<bool> find_renewed(const CellStore& cells, const std::vector<bool>& running) {
  const auto count_in = [&](const std::vector<bool>& flags, int station, int nearest) {
    const PackedStations& near = cells.neighbours(station);
    return std::count_if(near.ids.begin(), near.ids.begin() + std::min(nearest, near.size()),
                         [&](int other) { return flags[other]; });
  };
  std::vector<bool> holes(running.size()), renewed(running.size());
  for (int station = 0; station < cells.stations(); ++station)
    holes[station] = cells.neighbours(station).size() > 0 && count_in(running, station, kHole) == 0;
  if (std::find(holes.begin(), holes.end(), true) == holes.end()) return {};
  for (int station = 0; station < cells.stations(); ++station) {
    const auto kept = static_cast<float>(count_in(running, station, kNeighbours));
    renewed[station] =
        running[station] &&
        (count_in(holes, station, kRim) > 0 ||
         kept < (1 - kMostLost) * static_cast<float>(cells.neighbours(station).size()));
  }
  return renewed;
}

}  // namespace

ActiveNetwork::ActiveNetwork(const Setup& setup, const CellStore& cells)
    : setup_(setup),
      cells_(cells),
      lags_(static_cast<size_t>(cells.stations()) * CellStore::kLevels) {}

ActiveNetwork::ActiveNetwork(const Setup& setup, std::unique_ptr<CellStore> cells)
    : ActiveNetwork(setup, *cells) {
  owned_ = std::move(cells);
}

const ExpectedLags& ActiveNetwork::lags(int station, int level) const {
  return lags_.get(station * CellStore::kLevels + level,
                   [&] { return expect_lags(setup_, cells_, station, level); });
}

ActiveNetworks::ActiveNetworks(const Setup& setup, const CellStore& cells)
    : setup_(setup), whole_(std::make_shared<ActiveNetwork>(setup, cells)) {}

std::shared_ptr<const ActiveNetwork> ActiveNetworks::of(std::vector<bool> running) const {
  for (int station = 0; station < whole_->cells().stations(); ++station) {
    if (whole_->cells().neighbours(station).size() == 0) running[station] = false;
  }
  const std::vector<bool> renewed = find_renewed(whole_->cells(), running);
  if (renewed.empty() || std::count(running.begin(), running.end(), true) < 3) return whole_;
  const std::lock_guard lock(mutex_);
  for (const auto& [stations, active] : recent_) {
    if (stations == running) return active;
  }
  if (recent_.size() == kKept) recent_.erase(recent_.begin());
  auto cells = std::make_unique<CellStore>(whole_->cells(), running, renewed);
  return recent_.emplace_back(running, std::make_shared<ActiveNetwork>(setup_, std::move(cells)))
      .second;
}

}  // namespace octo
