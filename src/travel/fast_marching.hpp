// First arrivals in a 3D model, by fast marching on the factored eikonal equation (Treister and
// Haber 2016, J. Comput. Phys. 324). The time is the range from the origin times a factor, which is
// smooth there, so that differences of second order hold everywhere. docs/method.md, "3D grids".
#pragma once

#include <array>
#include <functional>
#include <vector>

namespace octo {

// Nodes are numbered with the last axis, depth, running fastest. The factor must be smooth on them:
// where both the cells and the velocities jump close to the origin, times come out too early.
struct Lattice {
  std::array<std::vector<float>, 3> axes;  // km from the origin, ascending; each has a node at 0
  // Their product is the km along the first two axes for each true km: 1 at the origin.
  std::vector<float> stretch_by_column, stretch_by_depth;
};

// Takes the slowness (s/km) at each node, and leaves the time over the range in its place.
// `checkpoint` is called every few milliseconds, and may throw.
void march(const Lattice& lattice, std::vector<float>& slowness,
           const std::function<void()>& checkpoint);

}  // namespace octo
