#include <cstring>

#include "check.hpp"
#include "world.hpp"

namespace octo::test {
namespace {

// Part of a block, whole blocks, and all that the search consults.
constexpr int kSizes[] = {3, 8, 13, kNeighbours};

Network network_of(int stations) {
  Recipe recipe;
  recipe.stations = stations;
  return World(recipe).geometry.network();
}

Box some_cell(Random& random, double largest) {
  const float half = random.log_uniform(0.05, largest);
  return {{random.real(-30, 30), random.real(-30, 30), random.real(10, 15)},
          {half, half * random.real(0.5, 1), half * random.real(0.5, 1)}};
}

Point corner(const Box& cell, int number) {
  Point point = cell.centre;
  for (int axis = 0; axis < 3; ++axis)
    point[axis] += (number >> axis & 1 ? 1 : -1) * cell.half[axis];
  return point;
}

CellLags measure(const Kernels& kernels, const Network& network, const Box& cell) {
  std::vector<TravelTimeBlock> arrivals;
  network.predict(cell.centre, network.neighbours(0), arrivals);
  CellLags lags{};
  kernels.measure_cell(arrivals.data(), network.neighbours(0).block_count(), cell.half.data(),
                       lags);
  return lags;
}

struct Windows {
  Windows(const Kernels& kernels, const std::vector<CellLags>& cells, int stations)
      : blocks((cells.size() + kByteLanes - 1) / kByteLanes),
        scales(2 * stations),
        bytes(2 * stations * blocks) {
    std::vector<const CellLags*> pointers;
    for (const CellLags& cell : cells) pointers.push_back(&cell);
    kernels.pack_windows(pointers.data(), static_cast<int>(cells.size()), stations, scales.data(),
                         bytes.data());
  }

  size_t blocks;
  std::vector<StationPhaseScale> scales;
  std::vector<WindowBlock> bytes;
};

template <class T>
bool same_bits(const std::vector<T>& a, const std::vector<T>& b) {
  return a.size() == b.size() && std::memcmp(a.data(), b.data(), a.size() * sizeof(T)) == 0;
}

#ifdef __aarch64__
// Or the tests that compare the paths would compare one with itself.
TEST_CASE("ARM takes the NEON kernels") {
  REQUIRE(std::strcmp(fastest_kernels().name, "neon") == 0);
}
#endif

TEST_CASE("the kernels give the same cells to the last bit") {
  Random random(1);
  for (int stations : kSizes) {
    const Network network = network_of(stations);
    for (int count : {1, 32, 45}) {
      std::vector<CellLags> portable, fastest;
      for (int i = 0; i < count; ++i) {
        const Box cell = some_cell(random, 10);
        portable.push_back(measure(portable_kernels(), network, cell));
        fastest.push_back(measure(fastest_kernels(), network, cell));
      }
      REQUIRE(same_bits(portable, fastest));
      const Windows a(portable_kernels(), portable, stations),
          b(fastest_kernels(), fastest, stations);
      REQUIRE(same_bits(a.scales, b.scales));
      REQUIRE(same_bits(a.bytes, b.bytes));
    }
  }
}

// A corner adds the changes along the three axes, which is at most √3 times their root sum of
// squares.
TEST_CASE("a small cell's windows have the size of the changes of its lags") {
  Random random(2);
  const Network network = network_of(13);
  const std::vector<int>& ids = network.neighbours(0).ids;
  for (int trial = 0; trial < 50; ++trial) {
    const Box cell = some_cell(random, 0.5);
    const CellLags lags = measure(fastest_kernels(), network, cell);
    for (size_t i = 0; i < ids.size(); ++i) {
      double farthest = 0;
      for (int number = 0; number < 8; ++number) {
        const auto range = [&](int id) {
          return std::sqrt(squared_distance(corner(cell, number), network.place(id)));
        };
        farthest = std::max(
            farthest, std::abs(range(ids[i]) / 3.5 - range(ids[0]) / 6.0 - lags.centre[kS][i]));
      }
      REQUIRE(farthest > lags.half[kS][i] - 0.02);
      REQUIRE(farthest < std::sqrt(3) * lags.half[kS][i] + 0.02);
    }
  }
}

TEST_CASE("packed windows keep their lags to half a bin") {
  Random random(3);
  const Network network = network_of(13);
  std::vector<CellLags> cells;
  for (int i = 0; i < 45; ++i)
    cells.push_back(measure(fastest_kernels(), network, some_cell(random, 10)));
  const Windows windows(fastest_kernels(), cells, network.size());
  for (int i = 0; i < 2 * network.size(); ++i) {
    const StationPhaseScale& scale = windows.scales[i];
    for (size_t cell = 0; cell < cells.size(); ++cell) {
      const WindowBlock& block = windows.bytes[i * windows.blocks + cell / kByteLanes];
      const float centre = cells[cell].centre[i % 2][i / 2], half = cells[cell].half[i % 2][i / 2];
      REQUIRE_NEAR(block.centre[cell % kByteLanes],
                   (centre - scale.earliest) * scale.bins_per_second, 0.501);
      REQUIRE_NEAR(block.half[cell % kByteLanes], half * scale.bins_per_second, 0.501);
    }
  }
}

TEST_CASE("a station is nearer to a cell if it is nearer to each corner") {
  Random random(4);
  for (int stations : kSizes) {
    const Network network = network_of(stations);
    const PackedStations& set = network.neighbours(0);
    for (int trial = 0; trial < 50; ++trial) {
      const Box cell = some_cell(random, 10);
      int expected = 0;
      for (int id : set.ids) {
        bool is_nearer = true;
        for (int number = 0; number < 8; ++number) {
          const Point at = corner(cell, number);
          is_nearer &=
              squared_distance(at, network.place(id)) < squared_distance(at, network.place(0));
        }
        expected += is_nearer;
      }
      for (const Kernels* kernels : {&portable_kernels(), &fastest_kernels()}) {
        REQUIRE(kernels->count_nearer(set.blocks.data(), set.size(), cell.centre.data(),
                                      cell.half.data()) == expected);
      }
    }
  }
}

}  // namespace
}  // namespace octo::test
