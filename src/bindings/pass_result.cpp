#include <algorithm>

#include "base/workers.hpp"
#include "bindings/arrays.hpp"
#include "learning/learning.hpp"
#include "model/setup.hpp"

namespace octo::bindings {
namespace {

// Named columns, each with one value for every row.
template <class Row>
class Table {
 public:
  explicit Table(const std::vector<Row>& rows) : rows_(rows) {}

  template <class Get>
  void add(const char* name, Get get) {
    Array<decltype(get(rows_[0]))> column(static_cast<py::ssize_t>(rows_.size()));
    std::transform(rows_.begin(), rows_.end(), column.mutable_data(), get);
    columns[name] = column;
  }

  py::dict columns;

 private:
  const std::vector<Row>& rows_;
};

py::dict events(const PassResult& found) {
  Table table(found.events);
  table.add("time", [](const EventRecord& e) { return e.time(); });
  int axis = 0, entry = 0;
  for (const char* name : {"east", "north", "depth"}) {
    table.add(name, [&](const EventRecord& e) -> double { return e.origin.place[axis]; });
    ++axis;
  }
  for (const char* name : {"cov_xx", "cov_xy", "cov_yy", "cov_xd", "cov_yd", "cov_dd"}) {
    table.add(name, [&](const EventRecord& e) -> double { return e.quality.covariance[entry]; });
    ++entry;
  }
  table.add("relative_horizontal_error", [](const EventRecord& e) {
    const auto [xx, xy, yy, xd, yd, dd] = e.quality.relative;
    return std::sqrt(std::max((xx + yy) / 2.0 + std::hypot((xx - yy) / 2.0, xy), 0.0));
  });
  table.add("relative_depth_error", [](const EventRecord& e) {
    return std::sqrt(std::max<double>(e.quality.relative.back(), 0));
  });
  table.add("score", [](const EventRecord& e) { return e.net_score(); });
  table.add("noise_score", [](const EventRecord& e) { return e.score; });
  table.add("time_error", [](const EventRecord& e) -> double { return e.quality.time_error; });
  table.add("rms", [](const EventRecord& e) -> double { return e.quality.rms; });
  table.add("gap", [](const EventRecord& e) -> double { return e.quality.gap; });
  table.add("nearest", [](const EventRecord& e) { return e.quality.nearest; });
  table.add("at_edge", [](const EventRecord& e) { return e.quality.at_edge; });
  table.add("n_p_picks", [](const EventRecord& e) -> std::int64_t { return e.counts.phases[kP]; });
  table.add("n_s_picks", [](const EventRecord& e) -> std::int64_t { return e.counts.phases[kS]; });
  table.add("n_p_and_s_picks", [](const EventRecord& e) -> std::int64_t { return e.counts.pairs; });
  return table.columns;
}

py::dict rejected(const PassResult& found) {
  Table table(found.rejected);
  table.add("time", [](const EventRecord& e) { return e.time(); });
  table.add("kind", [](const EventRecord& e) { return static_cast<std::int64_t>(e.kind); });
  table.add("score", [](const EventRecord& e) { return e.score; });
  table.add("n_picks", [](const EventRecord& e) -> std::int64_t { return e.counts.picks(); });
  table.add("east", [](const EventRecord& e) -> double { return e.origin.place[0]; });
  table.add("north", [](const EventRecord& e) -> double { return e.origin.place[1]; });
  table.add("east_slowness", [](const EventRecord& e) -> double { return e.slowness[0]; });
  table.add("north_slowness", [](const EventRecord& e) -> double { return e.slowness[1]; });
  return table.columns;
}

// All columns are filled in one sweep, since the picks lie scattered in memory.
py::dict assignments(const PassResult& found, const Picks& picks, bool of_rejected) {
  const std::vector<EventRecord>& records = of_rejected ? found.rejected : found.events;
  py::ssize_t count = 0;
  for (const EventRecord& event : records) count += event.assignments.size();
  py::dict columns;
  const auto add = [&](const char* name, auto kind) {
    Array<decltype(kind)> column(count);
    columns[name] = column;
    return column.mutable_data();
  };
  const std::int64_t whole = 0;
  std::int64_t *event = add("event", whole), *row = add("row", whole),
               *station = add("station", whole), *time = add("time", whole),
               *phase = add("phase", whole);
  double *residual = add("residual", 0.0), *weight = add("weight", 0.0), *sigma = add("sigma", 0.0);
  for (size_t id = 0; id < records.size(); ++id) {
    for (const Assignment& at : records[id].assignments) {
      const Pick& pick = picks.all().at(at.position);
      *event++ = static_cast<std::int64_t>(id), *row++ = pick.row, *station++ = pick.station;
      *time++ = pick.time, *phase++ = at.phase;
      *residual++ = at.residual, *weight++ = at.weight, *sigma++ = at.sigma;
    }
  }
  return columns;
}

float usual_farthest(const PassResult& sample) {
  std::vector<float> log_ranges;
  for (const EventRecord& event : sample.events) {
    for (const Detection& at : event.detections) {
      if (at.picked[kP] + at.picked[kS] > 0.5f) log_ranges.push_back(at.log_range);
    }
  }
  if (log_ranges.empty()) return 0;
  const auto far = log_ranges.begin() + log_ranges.size() * 99 / 100;
  std::nth_element(log_ranges.begin(), far, log_ranges.end());
  return std::exp(*far);
}

// Returns the sizes of the velocity model's changes.
Array<double> learn(PassResult& sample, const PickModel& defaults, PickModel& model,
                    const Array<std::int8_t>& fixed, const Array<float>& slopes,
                    const Array<double>& sizes, const Array<double>& limits, int threads) {
  checked(defaults, sample.station_phases / 2);
  checked(model, sample.station_phases / 2);
  const std::vector<std::int8_t> given = to_vector(fixed);
  if (given.size() != sample.station_phases)
    throw std::invalid_argument("one flag for each station phase");
  ModelChanges changes{to_vector(slopes), to_vector(sizes), to_vector(limits)};
  {
    py::gil_scoped_release release;
    // The two halves read and write different fields.
    Workers(threads, nullptr).run(2, [&](size_t half) {
      if (half == 1) return learn_detection(sample, defaults, model);
      learn_followers(sample, model);
      learn_delays(sample, given, changes, model);
      learn_errors(sample, defaults, model);
    });
  }
  return to_array(changes.sizes);
}

}  // namespace

void bind_pass_result(py::module_& module) {
  py::enum_<Kind>(module, "Kind")
      .value("outside", Kind::kOutside)
      .value("glitch", Kind::kGlitch)
      .value("distant", Kind::kDistant)
      .value("sound", Kind::kSound);
  py::class_<PassResult>(module, "PassResult")
      .def("__len__", [](const PassResult& self) { return self.events.size(); })
      .def_readonly("duration", &PassResult::duration)
      .def_readonly("chance_duration", &PassResult::chance_duration)
      .def_readonly("picks", &PassResult::picks)
      .def("chance_scores", [](const PassResult& self) { return to_array(self.chance_scores); })
      .def("events", &events)
      .def("assignments", &assignments, "picks"_a, py::kw_only(), "rejected"_a = false)
      .def("rejected", &rejected)
      .def("usual_farthest", &usual_farthest)
      .def("learn", &learn, py::kw_only(), "defaults"_a, "model"_a, "fixed"_a, "slopes"_a,
           "sizes"_a, "limits"_a, "threads"_a);
}

}  // namespace octo::bindings
