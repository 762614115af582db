#include "travel/travel_table.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "travel/eikonal.hpp"

namespace octo {
namespace {

constexpr int kColumns = 128;
constexpr int kMostKinks = 48;
constexpr int kMostLevels = 32;
constexpr double kLevelContrast = 0.05;  // change of velocity from one receiver level to the next

// Rows are close where the stations are, and one lies on each of the model's main kinks.
std::vector<float> choose_rows(const Earth& earth, const TableExtent& extent) {
  const float top = extent.top, bottom = std::max(extent.bottom, top + 1e-3f);
  std::vector<std::pair<double, float>> kinks;
  const float usual_span = std::max(extent.usual_bottom - top, 0.01f * (bottom - top));
  const double probe = usual_span / 200;
  for (double z : earth.depths()) {
    if (z <= top || z >= bottom || (!kinks.empty() && kinks.back().second == float(z))) continue;
    const auto speed = [&](double depth) { return earth.velocity(kS, depth); };
    const double bend = std::abs((speed(z - probe) + speed(z + probe)) / speed(z) - 2);
    kinks.emplace_back(-bend, static_cast<float>(z));
  }
  std::sort(kinks.begin(), kinks.end());
  std::vector<float> fixed{top, bottom};
  for (size_t i = 0; i < kinks.size() && i < kMostKinks && kinks[i].first < -2e-3; ++i) {
    fixed.push_back(kinks[i].second);
  }
  std::sort(fixed.begin(), fixed.end());
  const float deepest_receiver =
      *std::max_element(extent.receiver_depths.begin(), extent.receiver_depths.end());
  std::vector<float> rows{top};
  for (float next : fixed) {
    while (next - rows.back() > 1e-4f) {
      const float depth = rows.back();
      const float share = depth < extent.usual_bottom ? 0.047f : 0.09f;
      const float step = std::max({usual_span / 96, share * (depth - deepest_receiver), 2e-3f});
      const float pieces = std::ceil((next - depth) * extent.refinement / step);
      rows.push_back(pieces <= 1 ? next : depth + (next - depth) / pieces);
    }
  }
  if (rows.size() < 2) rows.push_back(bottom);
  return rows;
}

std::vector<float> choose_levels(const Earth& earth, const TableExtent& extent) {
  std::vector<float> depths = extent.receiver_depths;
  std::sort(depths.begin(), depths.end());
  const bool nearly_level =
      depths.back() - depths.front() < 0.03f * (extent.usual_bottom - extent.top);
  if (extent.refinement <= kRoughest && nearly_level) return {depths[depths.size() / 2]};
  depths.erase(std::unique(depths.begin(), depths.end()), depths.end());
  std::vector<double> change{
      0};  // of log velocity, summed from the highest receiver down. Each km counts too, since head
           // waves set in at a distance that depends on depth.
  for (size_t i = 1; i < depths.size(); ++i) {
    const double ratio = earth.velocity(kS, depths[i]) / earth.velocity(kS, depths[i - 1]);
    change.push_back(change.back() + std::abs(std::log(ratio)) +
                     kLevelContrast * (depths[i] - depths[i - 1]));
  }
  const double allowed = std::max(kLevelContrast / extent.refinement,
                                  2 * change.back() / (kMostLevels * extent.refinement));
  std::vector<float> levels{depths[0]};
  for (size_t i = 1, last = 0; i < depths.size(); ++i) {
    if (i + 1 < depths.size() && change[i + 1] - change[last] <= allowed) continue;
    levels.push_back(depths[last = i]);
  }
  return levels;
}

}  // namespace

TravelTable::TravelTable(const Earth& earth, const TableExtent& extent, const Kernels& kernels)
    : kernels_(kernels) {
  if (!(extent.refinement >= kRoughest && extent.refinement <= 8 && extent.farthest > 0 &&
        extent.farthest < 1.2e4f && !extent.receiver_depths.empty())) {
    throw std::invalid_argument("the travel-time table would be too large or too small");
  }
  levels_ = choose_levels(earth, extent);
  rows_ = choose_rows(earth, extent);
  columns_ = static_cast<int>(kColumns * extent.refinement *
                              std::clamp(std::sqrt(extent.farthest / 500), 1.0f, 3.0f));
  squared_columns_per_km_ = square(static_cast<float>(columns_ - 1)) / extent.farthest;
  std::vector<double> chords(columns_), arcs(columns_);
  for (int i = 0; i < columns_; ++i) {
    chords[i] = std::max(static_cast<double>(i) * i, 1e-3) / squared_columns_per_km_;
    arcs[i] = 2 * kEarthRadius * std::asin(chords[i] / (2 * kEarthRadius));
  }
  slowness_.resize(levels_.size() * rows_.size() * columns_ * 2);
  std::vector<FirstArrival> arrivals(columns_);
  for (int phase : {kP, kS}) {
    const Eikonal eikonal(earth, phase, std::min(rows_.front(), levels_.front()),
                          std::max(rows_.back(), levels_.back()), arcs.back());
    float* out = slowness_.data() + phase;
    for (double level : levels_) {
      for (double row : rows_) {
        eikonal.solve(row, level, arcs.data(), arcs.size(), arrivals.data());
        for (int i = 0; i < columns_; ++i, out += 2) {
          const double range = std::sqrt(chords[i] * chords[i] + (row - level) * (row - level));
          *out = static_cast<float>(arrivals[i].time / range);
          greatest_slowness_ = std::max(greatest_slowness_, *out);
        }
        longest_ = std::max(longest_, static_cast<float>(arrivals.back().time));
      }
    }
  }
}

TableSource TravelTable::source(const Point& place, float shrink) const {
  const size_t row =
      std::upper_bound(rows_.begin() + 1, rows_.end() - 1, place[2]) - rows_.begin() - 1;
  const float rows_per_km = 1 / (rows_[row + 1] - rows_[row]);
  const int row_stride = 2 * columns_;
  return {place[0],
          place[1],
          place[2],
          shrink,
          slowness_.data() + row * row_stride,
          row_stride,
          levels_.size() > 1 ? static_cast<int>(rows_.size()) * row_stride : 0,
          (place[2] - rows_[row]) * rows_per_km,
          rows_per_km,
          squared_columns_per_km_,
          static_cast<float>(columns_ - 2)};
}

void TravelTable::predict(const Point& place, float shrink, const StationBlock* blocks, int count,
                          TravelTimeBlock* arrivals) const {
  kernels_.predict(source(place, shrink), blocks, count, arrivals);
}

TravelTimes::Receiver TravelTable::receiver(int, const Point& place) const {
  if (is_level()) return {0, 0};
  const float depth = place[2];
  const auto above = std::upper_bound(levels_.begin() + 1, levels_.end() - 1, depth) - 1;
  return {(depth - above[0]) / (above[1] - above[0]),
          static_cast<std::int32_t>((above - levels_.begin()) * rows_.size() * columns_ * 2)};
}

}  // namespace octo
