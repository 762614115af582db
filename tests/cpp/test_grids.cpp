// 3D grids: their axes, the solver in wild models, and look-ups from another map.
#include <algorithm>
#include <cstring>

#include "base/workers.hpp"
#include "check.hpp"
#include "inputs.hpp"
#include "random.hpp"

namespace octo::test {
namespace {

// Cells differ by up to `contrast` times from one to the next.
std::vector<float> uneven_axis(Random& random, int count, float step, float contrast) {
  std::vector<float> nodes{0};
  while (static_cast<int>(nodes.size()) < count)
    nodes.push_back(nodes.back() + step * std::pow(contrast, random.real(0, 1)));
  const float sensor = nodes[random.below(count)];
  for (float& km : nodes) km -= sensor;
  return nodes;
}

// In a model with one node for each of the grid's.
template <class Speed>
std::shared_ptr<StationGrid> solved(const Point& sensor, std::array<std::vector<float>, 3> axes,
                                    const Speed& speed) {
  const auto count = [&](int axis) { return static_cast<int>(axes[axis].size()); };
  std::vector<float> speeds[2];
  ModelIndices indices;
  for (int level = 0; level < count(2); ++level) {
    indices.levels.push_back(static_cast<float>(level));
    for (int column = 0; column < count(0) * count(1); ++column) {
      for (int phase : {kP, kS}) speeds[phase].push_back(speed(phase));
      if (level > 0) continue;
      indices.columns.push_back(static_cast<float>(column / count(1)));
      indices.rows.push_back(static_cast<float>(column % count(1)));
    }
  }
  auto grid = std::make_shared<StationGrid>(
      sensor, std::array{GridAxis(axes[0]), GridAxis(axes[1]), GridAxis(axes[2])}, false);
  grid->solve({{speeds[kP].data(), speeds[kS].data()}, count(2), count(1), count(0)}, indices,
              [] {});
  return grid;
}

TEST_CASE("an axis finds the cell that bisection finds") {
  Random random(1);
  for (int trial = 0; trial < 50; ++trial) {
    const GridAxis axis(uneven_axis(random, 2 + random.below(200), 1e-3f, 1e4f));
    const std::vector<float>& nodes = axis.nodes();
    for (int i = 0; i < 200; ++i) {
      const float km = i % 2 ? nodes[random.below(axis.size())]
                             : random.real(nodes.front() - 1, nodes.back() + 1);
      float share, per_km;
      const auto after = std::lower_bound(nodes.begin() + 1, nodes.end() - 1, km);
      REQUIRE_EQ(axis.locate(km, share, per_km), after - nodes.begin() - 1);
      REQUIRE((share >= 0 && share <= 1.0001f));
      REQUIRE_EQ(per_km == 0, (km < nodes.front() || km > nodes.back()));
    }
  }
  REQUIRE_REFUSED(GridAxis({1, 2}));
  REQUIRE_REFUSED(GridAxis({0, 2, 1}));
}

TEST_CASE("in a wild model, times stay near those of its extreme velocities") {
  Random random(2);
  for (int trial = 0; trial < 60; ++trial) {
    CAPTURE(trial);
    std::array<std::vector<float>, 3> axes;
    const bool is_graded = trial % 3 > 0;
    for (auto& axis : axes)
      axis = uneven_axis(random, 2 + random.below(14), 0.01f, is_graded ? 1.5f : 50);
    const float slowest = trial % 2 ? 0.3f : 4;
    const auto grid = solved({0, 0, 0}, axes, [&](int) { return random.real(slowest, 8); });
    const auto [least, most] = std::minmax_element(grid->factors().begin(), grid->factors().end());
    REQUIRE_GE(*least, is_graded ? 0.9f / 8 : 1e-4f);
    REQUIRE_LE(*most, 1.2f / slowest);
  }
}

TEST_CASE("grids on a turned map give a homogeneous Earth's times and slopes in all kernels") {
  Random random(3);
  Geometry geometry;
  StationGrids grids{{}, std::polar(1.0, 0.7), {5, -8}, 0};
  geometry.stations.resize(11);
  for (Point& place : geometry.stations) place = {random.real(-30, 30), random.real(-30, 30), 1};
  grids.grids.resize(geometry.stations.size());
  Workers(3, nullptr).run(grids.grids.size(), [&](size_t station) {
    const Point& place = geometry.stations[station];
    const auto w = grids.a * std::complex<double>(place[0], place[1]) + grids.b;
    Random own(static_cast<unsigned>(station));
    grids.grids[station] =
        solved({static_cast<float>(w.real()), static_cast<float>(w.imag()), place[2]},
               {uneven_axis(own, 12, 2, 2), uneven_axis(own, 9, 2, 2), uneven_axis(own, 7, 1, 2)},
               [](int phase) { return phase == kP ? 6.0f : 3.5f; });
  });
  const Network layered = geometry.network();
  const auto in_3d = [&](const Kernels& kernels) {
    return Network(geometry.stations, layered.volumes(), geometry.earth(), false, 1, kernels,
                   grids);
  };
  const Network fast = in_3d(fastest_kernels()), portable = in_3d(portable_kernels());
  REQUIRE_NEAR(fast.longest_travel(), layered.longest_travel(), 0.1);
  for (int trial = 0; trial < 100; ++trial) {
    const Point source{random.real(-40, 40), random.real(-40, 40), random.real(0, 25)};
    std::vector<TravelTimeBlock> ours, same, expected;
    fast.predict(source, fast.neighbours(0), ours);
    portable.predict(source, portable.neighbours(0), same);
    layered.predict(source, layered.neighbours(0), expected);
    REQUIRE_EQ(std::memcmp(ours.data(), same.data(), ours.size() * sizeof ours[0]), 0);
    for (int i = 0; i < fast.size(); ++i) {
      const TravelTimeBlock &a = ours[block_of(i)], &b = expected[block_of(i)];
      for (int phase : {kP, kS}) {
        REQUIRE_NEAR(a.time[phase][lane_of(i)], b.time[phase][lane_of(i)], 3e-3);
        REQUIRE_NEAR(a.east[phase][lane_of(i)], b.east[phase][lane_of(i)], 1e-3);
        REQUIRE_NEAR(a.north[phase][lane_of(i)], b.north[phase][lane_of(i)], 1e-3);
        REQUIRE_NEAR(a.down[phase][lane_of(i)], b.down[phase][lane_of(i)], 1e-3);
      }
    }
  }
  grids.grids.pop_back();
  REQUIRE_REFUSED(in_3d(portable_kernels()));
}

}  // namespace
}  // namespace octo::test
