// One sensor's travel times through a 3D model. The grid holds time over range, as the 1D table
// does, on axes of its own that run east, north and down on a stereographic map.
#pragma once

#include <functional>
#include <vector>

#include "simd/kernels.hpp"
#include "travel/grid_axis.hpp"
#include "travel/volume.hpp"

namespace octo {

// Velocities (km/s) by phase, each indexed [level][row][column], and linear between the nodes.
struct NodeVelocities {
  const float* values[2];
  int levels, rows, columns;
};

// Where a grid's nodes lie in the model, as fractional indices.
struct ModelIndices {
  std::vector<float> levels;         // by depth
  std::vector<float> rows, columns;  // [east][north]
};

class StationGrid {
 public:
  static constexpr std::size_t kMostNodes = 200'000'000;

  // The axes are km from the sensor. It has no times until it is solved or filled.
  StationGrid(const Point& sensor, std::array<GridAxis, 3> axes, bool spherical);

  void solve(const NodeVelocities& model, const ModelIndices& indices,
             const std::function<void()>& checkpoint);
  // With what `factors` gave.
  void fill(std::vector<float> factors);
  // S/km, indexed [east][north][down][phase].
  const std::vector<float>& factors() const { return factors_; }
  std::size_t node_count() const {
    return static_cast<std::size_t>(axes_[0].size()) * axes_[1].size() * axes_[2].size();
  }

  // Sets one lane to the cell that holds a source. Beyond the grid, the factor at its face goes on.
  void look_up(const Point& source, GridCellBlock& cells, int lane) const {
    int node = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const float km = source[axis] - sensor_[axis];
      cells.offset[axis][lane] = km;
      node += strides_[axis] *
              axes_[axis].locate(km, cells.share[axis][lane], cells.per_km[axis][lane]);
    }
    const float* corner = factors_.data() + node;
    cells.corners[0][lane] = corner, cells.corners[1][lane] = corner + strides_[1];
    corner += strides_[0];
    cells.corners[2][lane] = corner, cells.corners[3][lane] = corner + strides_[1];
    cells.squared_shrink[lane] = squared_shrink_;
#ifdef __GNUC__
    for (const auto& corners : cells.corners) __builtin_prefetch(corners[lane]);
#endif
  }

 private:
  float stretch_at(float east, float north) const;
  float stretch_at(float depth) const;

  Point sensor_;
  int strides_[3];
  float squared_shrink_;  // of horizontal lengths, from the map to the sensor
  std::vector<float> factors_;
  std::array<GridAxis, 3> axes_;
  bool spherical_;
};

}  // namespace octo
