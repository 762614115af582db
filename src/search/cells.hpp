// The top of the octree. The search starts from one P pick, the anchor, and measures time from it,
// so a cell is a box in space with, for each nearby station phase, the window in which its lag
// behind the anchor must fall. Each station has cells of its own: those to which it is among the
// nearest.
#pragma once

#include <vector>

#include "base/lazy.hpp"
#include "search/districts.hpp"

namespace octo {

struct RootCells {
  std::vector<Box> boxes;
  std::vector<StationPhaseScale> scales;  // by station phase: 2 * neighbour's rank + phase
  std::vector<WindowBlock> windows;       // [station phase][block of cells]
  float log_count = 0;                    // of the cells
  float width = 0;                        // of a typical window, s

  int block_count() const { return static_cast<int>(boxes.size() + kByteLanes - 1) / kByteLanes; }
};

// Builds cells when they are first needed, and keeps them. Threads may share it.
class CellStore {
 public:
  static constexpr int kLevels = 3;  // of 64, 256 and 1,024 cells

  // A station anchors the places that have fewer than `anchors` nearer stations. Station phases
  // beyond `cutoff` km of a cell give it no evidence. With `members`, it is as if the other
  // stations did not exist.
  CellStore(const Network& network, int anchors, float cutoff,
            const std::vector<bool>& members = {});
  // For the `renewed` stations, it is as if only the `running` ones existed. The others keep their
  // neighbours and their cells.
  CellStore(const CellStore& whole, const std::vector<bool>& running,
            const std::vector<bool>& renewed);

  int stations() const { return network_.size(); }
  // The station itself, and then the nearest members. None if it is no member.
  const PackedStations& neighbours(int station) const { return neighbours_[station]; }
  int finest_level() const { return finest_level_; }
  const Districts& districts() const { return districts_; }
  const RootCells& get(int station, int level) const;

 private:
  const Network& network_;
  int anchors_;
  float cutoff_;
  int finest_level_ = kLevels - 1;
  std::vector<PackedStations> own_neighbours_;
  const std::vector<PackedStations>& neighbours_;
  Districts districts_;
  Lazy<RootCells> built_;
  const CellStore* whole_ = nullptr;  // whose cells serve a station that has lost no neighbour
};

}  // namespace octo
