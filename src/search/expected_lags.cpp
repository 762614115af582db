#include "search/expected_lags.hpp"

#include <algorithm>
#include <cmath>

#include "base/fast_math.hpp"
#include "model/setup.hpp"

namespace octo {
namespace {

// The search expects small events, since large ones are found anyway.
constexpr float kSmall = 1.7f;  // spreads by which their detection range lies below the usual one
constexpr float kSteepest = 2.5f;  // the search knows neither range nor detection range
constexpr float kLeastShare = 0.2f, kMostShare = 0.9f;  // of a station phase's max detection rate

constexpr float kLeastNestShare = 0.15f, kMostNestSize = 0.3f;  // of the events; of a cell
constexpr size_t kLeastNestEvents = 5;

// The box around most of the events in and beside a cell, if it is far smaller than the cell.
void find_nest(const std::vector<Point>& hypocentres, const Box& cell, ExpectedLags& lags) {
  Box around = cell;
  for (float& half : around.half) half *= 1.5f;
  std::vector<float> places[3];
  for (const Point& at : hypocentres) {
    for (int axis = 0; axis < 3 && around.holds(at); ++axis) places[axis].push_back(at[axis]);
  }
  const size_t count = places[0].size();
  const float share = static_cast<float>(count) / static_cast<float>(hypocentres.size());
  if (count < kLeastNestEvents || share < kLeastNestShare) return;
  Box nest;
  for (int axis = 0; axis < 3; ++axis) {
    std::sort(places[axis].begin(), places[axis].end());
    const float low = places[axis][count / 6], high = places[axis][count - 1 - count / 6];
    nest.centre[axis] = (low + high) / 2;
    nest.half[axis] = std::max(0.75f * (high - low), 0.02f * cell.half[axis]);
  }
  const auto is_same = [&](const auto& other) { return around.holds(other.box.centre); };
  if (squared_distance(nest.half, {}) > square(kMostNestSize) * squared_distance(cell.half, {}) ||
      std::any_of(lags.nests.begin(), lags.nests.end(), is_same))
    return;
  lags.nests.push_back({nest, lags.cells->log_count + std::log(share)});
}

void weigh_cells(const Setup& setup, ExpectedLags& lags) {
  const std::vector<Point>& hypocentres = setup.model.hypocentres;
  const std::vector<Box>& boxes = lags.cells->boxes;
  Point low = boxes[0].centre, high = low;
  for (const Box& box : boxes) {
    for (int axis = 0; axis < 3; ++axis) {
      low[axis] = std::min(low[axis], box.centre[axis] - box.half[axis]);
      high[axis] = std::max(high[axis], box.centre[axis] + box.half[axis]);
    }
  }
  std::vector<Point> within;
  for (const Point& at : hypocentres) {
    if ((at[0] >= low[0]) & (at[0] <= high[0]) & (at[1] >= low[1]) & (at[1] <= high[1]))
      within.push_back(at);
  }
  if (within.size() < 2) return;
  std::vector<int> counts(boxes.size());
  std::vector<float> columns(6 * boxes.size());  // so that the loop over the cells is vectorised
  const auto column = [&](int number) { return columns.data() + number * boxes.size(); };
  for (size_t cell = 0; cell < boxes.size(); ++cell) {
    for (int axis = 0; axis < 3; ++axis)
      column(axis)[cell] = boxes[cell].centre[axis],
      column(3 + axis)[cell] = boxes[cell].half[axis];
  }
  for (const Point at : within) {
    for (size_t cell = 0, cells = boxes.size(); cell < cells; ++cell) {
      const Box box{{column(0)[cell], column(1)[cell], column(2)[cell]},
                    {column(3)[cell], column(4)[cell], column(5)[cell]}};
      counts[cell] += box.holds(at);
    }
  }
  const float each = static_cast<float>(boxes.size()) / static_cast<float>(hypocentres.size() + 20);
  for (int cell = 0; cell < static_cast<int>(boxes.size()); ++cell) {
    const int events = counts[cell] - 1;  // one may be chance
    if (events > 0) lags.busy.push_back({cell, rough_log(static_cast<float>(events) * each)});
  }
  std::stable_sort(lags.busy.begin(), lags.busy.end(),
                   [](const auto& a, const auto& b) { return a.log_share > b.log_share; });
  for (const auto& [cell, log_share] : lags.busy) {
    if (counts[cell] < 0.3f * kLeastNestShare * static_cast<float>(hypocentres.size())) break;
    find_nest(hypocentres, boxes[cell], lags);
  }
}

}  // namespace

std::unique_ptr<ExpectedLags> expect_lags(const Setup& setup, const CellStore& store, int station,
                                          int level) {
  const PickModel& model = setup.model;
  const Network& network = setup.network;
  const RootCells& cells = store.get(station, level);
  auto lags = std::make_unique<ExpectedLags>();
  lags->cells = &cells;
  if (cells.boxes.empty()) return lags;
  if (!model.hypocentres.empty()) weigh_cells(setup, *lags);
  const Districts& districts = store.districts();
  const std::vector<int>& heard = districts.heard_by(districts.home_of(station));
  lags->windows.assign(2 * heard.size(), {1, -1});
  lags->station_phases.resize(2 * heard.size());

  const PackedStations& neighbours = store.neighbours(station);
  const float anchor_variance = model.variance(2 * station, cells.scales[0].travel);
  const float steepness = std::min(model.steepness, kSteepest);
  const float log_detection_range =
      model.log_detection_range - kSmall * model.detection_range_spread;
  float penalties = 0;
  for (int rank = 0; rank < neighbours.size(); ++rank) {
    const int other = neighbours.ids[rank];
    const auto number = std::lower_bound(heard.begin(), heard.end(), other) - heard.begin();
    const float squared_range = squared_distance(network.place(station), network.place(other)) +
                                square(setup.typical_range);
    const float fading =
        rough_exp(steepness * (0.5f * rough_log(squared_range) - log_detection_range));
    for (int phase = rank == 0; phase < 2; ++phase) {  // the anchor itself is no evidence
      const int id = 2 * other + phase;
      const StationPhaseScale& scale = cells.scales[2 * rank + phase];
      const float variance = model.variance(id, scale.travel) + anchor_variance;
      const float slack = kSlack * std::sqrt(variance);
      const float delay = model.station_phases[id].term - model.station_phases[2 * station].term;
      const float chance =
          model.station_phases[id].max_detection_rate *
          std::clamp(1 / (1 + fading * setup.range_factor[id]), kLeastShare, kMostShare);
      const float odds = chance / (1 - chance);
      penalties += 2 * chance / (2 - chance) * (1 + 0.25f * square(chance));  // -log(1 - chance)
      lags->expected[2 * rank + phase] = {delay, variance, odds, penalties};
      const ExpectedLags::Window window{scale.earliest + delay - slack,
                                        scale.latest + delay + slack};
      lags->windows[2 * number + phase] = window;
      lags->station_phases[2 * number + phase] = static_cast<std::uint8_t>(2 * rank + phase);
      lags->whole = {std::min(lags->whole.earliest, window.earliest),
                     std::max(lags->whole.latest, window.latest)};
    }
  }
  lags->sigma = std::sqrt(lags->expected[2 * std::min(4, neighbours.size() - 1)].variance);
  return lags;
}

}  // namespace octo
