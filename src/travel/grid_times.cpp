#include "travel/grid_times.hpp"

#include <algorithm>
#include <stdexcept>

#include "travel/earth.hpp"

namespace octo {

GridTimes::GridTimes(StationGrids grids, const Volume& sources, const Kernels& kernels)
    : grids_(std::move(grids)), kernels_(kernels) {
  const Box& box = sources.bounds();
  const double farthest =
      std::hypot(std::abs(box.centre[0]) + box.half[0], std::abs(box.centre[1]) + box.half[1]);
  if (!(std::abs(grids_.a) < 10 && std::abs(grids_.b) < 2e4 && std::abs(grids_.c) * farthest < 0.9))
    throw std::invalid_argument("the grids' map lies too far from the network's");
  for (size_t station = 0; station < grids_.grids.size(); ++station) {
    if (!grids_.grids[station] || grids_.grids[station]->factors().empty())
      throw std::invalid_argument("a station's grid is not solved");
    StationBlock block{};
    std::fill_n(block.level, kLanes, static_cast<std::int32_t>(station));
    for (int corner = 0; corner < 8; ++corner) {
      Point place = box.centre;
      for (int axis = 0; axis < 3; ++axis)
        place[axis] += corner >> axis & 1 ? box.half[axis] : -box.half[axis];
      TravelTimeBlock arrival;
      predict(place, 1, &block, 1, &arrival);
      longest_ = std::max({longest_, arrival.time[kP][0], arrival.time[kS][0]});
    }
  }
}

void GridTimes::predict(const Point& source, float shrink, const StationBlock* blocks, int count,
                        TravelTimeBlock* arrivals) const {
  // By hand, since std::complex multiplies and divides in a slow library call.
  using Complex = std::complex<double>;
  const auto times = [](const Complex& u, const Complex& v) {
    return Complex(u.real() * v.real() - u.imag() * v.imag(),
                   u.real() * v.imag() + u.imag() * v.real());
  };
  const Complex z(source[0], source[1]), below = times(grids_.c, z) + 1.0;
  const Complex inverse =
      std::conj(below) * (1 / (below.real() * below.real() + below.imag() * below.imag()));
  const Complex w = times(times(grids_.a, z) + grids_.b, inverse);
  const Complex turn = times(grids_.a - times(grids_.c, w), inverse);  // dw / dz
  const Point place{static_cast<float>(w.real()), static_cast<float>(w.imag()), source[2]};
  const GridSource mapped{source[0],
                          source[1],
                          source[2],
                          shrink,
                          static_cast<float>(turn.real()),
                          static_cast<float>(turn.imag())};
  // Several blocks at a time, so that their cells come from memory side by side.
  GridCellBlock cells[kNeighbourBlocks];
  for (int first = 0; first < count; first += kNeighbourBlocks) {
    const int some = std::min(kNeighbourBlocks, count - first);
    for (int b = 0; b < some; ++b) {
      for (int lane = 0; lane < kLanes; ++lane)
        grids_.grids[blocks[first + b].level[lane]]->look_up(place, cells[b], lane);
    }
    kernels_.interpolate(mapped, blocks + first, cells, some, arrivals + first);
  }
}

}  // namespace octo
