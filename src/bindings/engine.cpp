#include <pybind11/stl.h>

#include "bindings/arrays.hpp"
#include "learning/learning.hpp"
#include "passes/associate.hpp"
#include "window/sample.hpp"

namespace octo::bindings {
namespace {

constexpr size_t kEnoughForLabels = 20'000;  // picks

struct Engine {
  Network network;
  CellStore cells;

  Engine(const Array<float>& stations, const Volume& outer, const Volume& search,
         const Volume& region, const Earth& earth, float refinement, int anchors, float cutoff,
         bool vector, const std::vector<bool>& search_stations,
         const std::optional<StationGrids>& grids)
      : network(from_matrix<Point>(stations), {outer, search, region}, earth, true, refinement,
                vector ? fastest_kernels() : portable_kernels(), grids),
        cells(network, anchors, cutoff, search_stations) {}
};

// Everything that a run is told, besides the picks.
struct Job {
  PickModel model;
  Rules rules;
  SearchSettings settings;
  int threads;
};

// Which of the picks a calibration pass reads.
struct Sampling {
  size_t picks, parts;
  double longest_lag;  // s
};

Setup setup_of(const Engine& engine, const Job& job) {
  return Setup(engine.network, job.model, job.rules, job.settings);
}

void build_cells(const Engine& engine, int levels, int threads) {
  py::gil_scoped_release release;
  Workers(threads, [](size_t) { check_signals(); }).run(engine.network.size(), [&](size_t station) {
    if (engine.cells.neighbours(static_cast<int>(station)).size() == 0) return;
    for (int level = 0; level < levels && level <= engine.cells.finest_level(); ++level) {
      engine.cells.get(static_cast<int>(station), level);
    }
  });
}

PassResult run_calibration_pass(const Engine& engine, const Job& job, const Picks& picks,
                                const Sampling& sampling, const PassResult* earlier, bool search,
                                int scrambles) {
  if (!(sampling.longest_lag > 0 && sampling.longest_lag < 1e5))
    throw std::invalid_argument("the lag is out of range");
  py::gil_scoped_release release;
  Workers workers(job.threads, [](size_t) { check_signals(); });
  const Nanoseconds lag = nanoseconds(sampling.longest_lag);
  std::vector<Slice> slices = sample_slices(picks, lag, sampling.picks, sampling.parts);
  add_rare_stations(picks, lag, slices);
  return calibration_pass(setup_of(engine, job), engine.cells, picks, slices,
                          {earlier, search, scrambles}, workers);
}

PassResult run_association(const Engine& engine, const Job& job, const Picks& picks,
                           const Engine& locating, const std::optional<PickModel>& pick_model,
                           const Array<float>& terms, const EarthErrors& errors,
                           const Slicing& slicing, Nanoseconds from, Nanoseconds to,
                           const py::object& progress) {
  std::vector<float> location_terms = to_vector(terms);
  py::gil_scoped_release release;
  const EarthEnsemble ensemble(errors, locating.network, job.threads);
  const Setup setup = setup_of(engine, job);
  std::optional<Setup> own;
  if (pick_model) own.emplace(locating.network, *pick_model, job.rules, job.settings);
  const LocationModel location{locating.network, std::move(location_terms), ensemble,
                               own ? &*own : nullptr};
  const std::vector<Slice> slices =
      cut_slices(picks, slicing, nanoseconds(setup.longest_lag), from, to);
  Workers workers(job.threads, [&](size_t finished) {
    check_signals();
    py::gil_scoped_acquire lock;
    if (!progress.is_none()) progress(finished, slices.size());
  });
  return associate(setup, engine.cells, location, picks, slices, workers);
}

// By residual and change. `weights` are by model, phase and change.
Array<float> run_model_slopes(const Engine& engine, const PassResult& sample,
                              const std::vector<Earth>& earths, const Array<float>& weights,
                              int threads) {
  if (sample.station_phases != 2u * engine.network.size())
    throw std::invalid_argument("the calibration pass belongs to another network");
  if (earths.empty() || weights.ndim() != 3 || weights.shape(1) != 2 ||
      weights.shape(0) != static_cast<py::ssize_t>(earths.size()) || weights.shape(2) == 0) {
    throw std::invalid_argument("the weights do not fit the models");
  }
  std::vector<float> slopes = to_vector(weights);
  for (float weight : slopes) {
    if (!(std::abs(weight) < 1e5f)) throw std::invalid_argument("a weight is out of range");
  }
  {
    py::gil_scoped_release release;
    slopes = model_slopes(sample, engine.network, earths, slopes, threads);
  }
  const auto changes = static_cast<size_t>(weights.shape(2));
  return Array<float>({slopes.size() / changes, changes}, slopes.data());
}

size_t run_model_choice(const Engine& engine, const Job& job, PassResult& sample,
                        const std::vector<Earth>& earths, const std::vector<double>& penalties,
                        float error_scale) {
  if (sample.station_phases != 2u * engine.network.size() || earths.empty() ||
      penalties.size() != earths.size() || !(error_scale > 0.01f && error_scale < 100)) {
    throw std::invalid_argument("the calibration pass or the penalties do not fit");
  }
  py::gil_scoped_release release;
  return choose_model(sample, setup_of(engine, job), earths, penalties, error_scale, job.threads);
}

py::tuple earth_errors(const Engine& engine, PassResult& sample, const PickModel& model,
                       const Array<std::int8_t>& fixed, const Array<float>& slopes,
                       const Array<double>& sizes) {
  checked(model, engine.network.size());
  const std::vector<std::int8_t> given = to_vector(fixed);
  if (sample.station_phases != model.station_phases.size() ||
      given.size() != sample.station_phases) {
    throw std::invalid_argument("the calibration pass belongs to another network");
  }
  std::vector<ByMember> change_errors;
  const EarthErrors errors = learn_earth_errors(
      sample, engine.network, model, given, {to_vector(slopes), to_vector(sizes)}, change_errors);
  return py::make_tuple(errors.roughness, errors.scale, errors.unstated_share,
                        to_matrix(errors.terms), to_matrix(change_errors), errors.slowness);
}

Picks make_picks(const Array<std::int32_t>& station, const Array<std::int8_t>& phase,
                 const Array<Nanoseconds>& time, const std::optional<Array<float>>& probability,
                 int stations, const std::vector<std::tuple<int, Nanoseconds, Nanoseconds>>& off,
                 const std::optional<Array<float>>& uncertainty) {
  std::vector<Outage> outages;
  for (const auto& [number, start, end] : off) outages.push_back({number, start, end});
  if (probability) common_size(station, *probability);
  if (uncertainty) common_size(station, *uncertainty);
  const PickColumns columns{common_size(station, phase, time),
                            station.data(),
                            phase.data(),
                            time.data(),
                            probability ? probability->data() : nullptr,
                            uncertainty ? uncertainty->data() : nullptr};
  py::gil_scoped_release release;
  return Picks(columns, stations, std::move(outages));
}

Array<std::int64_t> pick_counts(const Picks& picks) {
  std::vector<std::array<std::int64_t, 2>> counts(picks.stations());
  for (const Pick& pick : picks.all()) ++counts[pick.station][pick.phase];
  return Array<std::int64_t>({counts.size(), size_t{2}}, counts.data()->data());
}

// How often a station's next pick has the other label: after P, and after S.
std::array<std::int64_t, 2> label_changes(const Picks& picks, Nanoseconds within) {
  std::array<std::int64_t, 2> counts{};
  std::vector<const Pick*> last(picks.stations());
  for (size_t i = 0; i < std::min(picks.all().size(), kEnoughForLabels); ++i) {
    const Pick& pick = picks.all()[i];
    const Pick* before = std::exchange(last[pick.station], &pick);
    if (before)
      counts[before->phase] += (before->phase != pick.phase) & (pick.time - before->time < within);
  }
  return counts;
}

}  // namespace

void bind_engine(py::module_& module) {
  module.def("instructions", [] { return fastest_kernels().name; });
  py::class_<Picks>(module, "Picks")
      .def(py::init(&make_picks), py::kw_only(), "station"_a, "phase"_a, "time"_a, "probability"_a,
           "stations"_a, "outages"_a = py::list(), "uncertainty"_a = py::none())
      .def("__len__", [](const Picks& self) { return self.all().size(); })
      .def(
          "time", [](const Picks& self, size_t position) { return self.all().at(position).time; },
          "position"_a)
      .def("busiest", &Picks::busiest, "span"_a)
      .def("label_changes", &label_changes, "within"_a)
      .def("counts", &pick_counts)
      .def_property_readonly("duplicates", &Picks::duplicates);
  py::class_<Job>(module, "Job")
      .def(py::init<PickModel, Rules, SearchSettings, int>(), py::kw_only(), "model"_a, "rules"_a,
           "settings"_a, "threads"_a);
  py::class_<Sampling>(module, "Sampling")
      .def(py::init<size_t, size_t, double>(), py::kw_only(), "picks"_a, "parts"_a, "longest_lag"_a)
      .def_readonly("longest_lag", &Sampling::longest_lag);
  py::class_<Slicing>(module, "Slicing")
      .def(py::init<Nanoseconds, Nanoseconds, size_t>(), py::kw_only(), "origin"_a, "block"_a,
           "picks"_a);
  py::class_<Volume>(module, "Volume")
      .def(py::init(
               [](const Array<float>& east, const Array<float>& north, float top, float bottom) {
                 return Volume(to_vector(east), to_vector(north), top, bottom);
               }),
           py::kw_only(), "east"_a, "north"_a, "top"_a, "bottom"_a);
  module.attr("MEMBERS") = kMembers;
  py::class_<EarthErrors>(module, "EarthErrors")
      .def_static("none", [] { return EarthErrors(); })
      .def(py::init([](float roughness, float scale, std::array<float, 2> centre,
                       const Array<float>& terms, std::vector<Earth> variants,
                       const Array<float>& weights, float unstated_share,
                       const std::array<ByMember, 2>& slowness) {
             return EarthErrors{roughness,
                                scale,
                                centre,
                                from_matrix<ByMember>(terms),
                                std::move(variants),
                                from_matrix<ByMember>(weights),
                                unstated_share,
                                slowness};
           }),
           py::kw_only(), "roughness"_a, "scale"_a, "centre"_a, "terms"_a, "variants"_a,
           "weights"_a, "unstated_share"_a = kUsualUnstatedShare,
           "slowness"_a = std::array<ByMember, 2>{});
  py::class_<Engine>(module, "Engine")
      .def(py::init<const Array<float>&, const Volume&, const Volume&, const Volume&, const Earth&,
                    float, int, float, bool, const std::vector<bool>&,
                    const std::optional<StationGrids>&>(),
           py::kw_only(), "stations"_a, "outer"_a, "search"_a, "region"_a, "earth"_a,
           "refinement"_a, "anchors"_a, "cutoff"_a, "vectorised"_a, "search_stations"_a,
           "grids"_a = py::none())
      .def(
          "longest_lag",
          [](const Engine& self, const Job& job) {
            return longest_lag(self.network, checked(job.model, self.network.size()));
          },
          "job"_a)
      .def_property_readonly("network", [](const Engine& self) { return &self.network; })
      .def("build_cells", &build_cells, py::kw_only(), "levels"_a, "threads"_a)
      .def("model_slopes", &run_model_slopes, "sample"_a, py::kw_only(), "earths"_a, "weights"_a,
           "threads"_a)
      .def("choose_model", &run_model_choice, "job"_a, "sample"_a, py::kw_only(), "earths"_a,
           "penalties"_a, "error_scale"_a)
      .def("earth_errors", &earth_errors, "sample"_a, py::kw_only(), "model"_a, "fixed"_a,
           "slopes"_a, "sizes"_a)
      .def("calibration_pass", &run_calibration_pass, "job"_a, "picks"_a, py::kw_only(),
           "sampling"_a, "earlier"_a = py::none(), "search"_a = true, "scrambles"_a = 0)
      .def("associate", &run_association, "job"_a, "picks"_a, py::kw_only(), "locating"_a,
           "pick_model"_a = py::none(), "terms"_a, "errors"_a, "slicing"_a, "start"_a, "end"_a,
           "progress"_a = py::none());
}

}  // namespace octo::bindings
