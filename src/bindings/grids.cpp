#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include "base/workers.hpp"
#include "bindings/arrays.hpp"
#include "travel/grid_times.hpp"

namespace octo::bindings {
namespace {

using SharedGrid = std::shared_ptr<StationGrid>;

void solve_grids(const std::vector<SharedGrid>& grids, const std::vector<ModelIndices>& indices,
                 const Array<float>& vp, const Array<float>& vs, int threads) {
  if (vp.ndim() != 3 || common_size(vp, vs) == 0 || vp.size() > INT32_MAX)
    throw std::invalid_argument("velocities need three axes");
  common_size(grids, indices);
  for (const SharedGrid& grid : grids) {
    if (!grid || !grid->factors().empty()) throw std::invalid_argument("a grid is solved already");
  }
  const auto count = [&](int axis) { return static_cast<int>(vp.shape(axis)); };
  const NodeVelocities model{{vp.data(), vs.data()}, count(0), count(1), count(2)};
  py::gil_scoped_release release;
  Workers workers(threads, [](size_t) { check_signals(); });
  workers.run(grids.size(),
              [&](size_t i) { grids[i]->solve(model, indices[i], [&] { workers.checkpoint(); }); });
}

// By place and phase: the time, and its slopes east, north and down.
Array<float> arrivals_at(const StationGrid& grid, const Array<float>& places) {
  if (grid.factors().empty()) throw std::invalid_argument("the grid is not solved");
  const std::vector<Point> sources = from_matrix<Point>(places);
  Array<float> all({sources.size(), size_t{2}, size_t{4}});
  float* out = all.mutable_data();
  const StationBlock unused{};
  for (size_t first = 0; first < sources.size(); first += kLanes) {
    GridCellBlock cells;
    for (int lane = 0; lane < kLanes; ++lane)
      grid.look_up(sources[std::min(first + lane, sources.size() - 1)], cells, lane);
    TravelTimeBlock at;
    fastest_kernels().interpolate({0, 0, 0, 1, 1, 0}, &unused, &cells, 1, &at);
    for (size_t lane = 0; lane < kLanes && first + lane < sources.size(); ++lane) {
      for (int phase = 0; phase < 2; ++phase) {
        for (const auto* part : {at.time, at.east, at.north, at.down}) *out++ = part[phase][lane];
      }
    }
  }
  return all;
}

}  // namespace

void bind_grids(py::module_& module) {
  py::class_<StationGrid, SharedGrid>(module, "StationGrid")
      .def(py::init([](const Point& sensor, const Array<float>& east, const Array<float>& north,
                       const Array<float>& down, bool spherical) {
             return StationGrid(
                 sensor,
                 {GridAxis(to_vector(east)), GridAxis(to_vector(north)), GridAxis(to_vector(down))},
                 spherical);
           }),
           py::kw_only(), "sensor"_a, "east"_a, "north"_a, "down"_a, "spherical"_a)
      .def("factors", [](const StationGrid& self) { return to_array(self.factors()); })
      .def(
          "fill",
          [](StationGrid& self, const Array<float>& factors) { self.fill(to_vector(factors)); },
          "factors"_a)
      .def("arrivals", &arrivals_at, "places"_a);
  py::class_<ModelIndices>(module, "ModelIndices")
      .def(py::init([](const Array<float>& levels, const Array<float>& rows,
                       const Array<float>& columns) {
             return ModelIndices{to_vector(levels), to_vector(rows), to_vector(columns)};
           }),
           py::kw_only(), "levels"_a, "rows"_a, "columns"_a);
  module.def("solve_grids", &solve_grids, "grids"_a, py::kw_only(), "indices"_a, "vp"_a, "vs"_a,
             "threads"_a);
  py::class_<StationGrids>(module, "StationGrids")
      .def(py::init([](const std::vector<SharedGrid>& grids,
                       const std::array<std::complex<double>, 3>& transformation) {
             const auto [a, b, c] = transformation;
             return StationGrids{{grids.begin(), grids.end()}, a, b, c};
           }),
           py::kw_only(), "grids"_a, "transformation"_a);
}

}  // namespace octo::bindings
