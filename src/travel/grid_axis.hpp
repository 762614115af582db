// Uneven nodes along a line, with a quick way to the cell that holds a place.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <vector>

namespace octo {

class GridAxis {
 public:
  static constexpr std::size_t kMostNodes = 4096;

  // Km from a sensor, which must be one of the nodes.
  explicit GridAxis(std::vector<float> nodes) : nodes_(std::move(nodes)) {
    bool sound = nodes_.size() >= 2 && nodes_.size() <= kMostNodes &&
                 std::count(nodes_.begin(), nodes_.end(), 0.0f) == 1;
    for (std::size_t i = 0; sound && i < nodes_.size(); ++i)
      sound = std::abs(nodes_[i]) < 2e4f && (i == 0 || nodes_[i] - nodes_[i - 1] > 1e-7f);
    if (!sound) throw std::invalid_argument("a grid's axis must ascend, through its sensor");
    for (std::size_t i = 0; i + 1 < nodes_.size(); ++i)
      cells_.push_back({nodes_[i], nodes_[i + 1], 1 / (nodes_[i + 1] - nodes_[i])});
    first_ = nodes_.front(), last_ = nodes_.back();
    const auto sensor = std::find(nodes_.begin(), nodes_.end(), 0.0f) - nodes_.begin();
    softening_ = 4 * (sensor > 0 ? -nodes_[sensor - 1] : nodes_[1]);
    least_rank_ = rank_of(softening_), middle_ = rank_of(softening_ - first_) - least_rank_;
    first_cells_.resize(bucket_of(last_) + 1);
    for (std::size_t i = 1; i < cells_.size(); ++i) {
      std::fill(first_cells_.begin() + bucket_of(nodes_[i]) + 1, first_cells_.end(),
                static_cast<std::uint16_t>(i));
    }
  }

  const std::vector<float>& nodes() const { return nodes_; }
  int size() const { return static_cast<int>(nodes_.size()); }

  // Returns the cell. `share` is the part of it that lies before the place, and `per_km` the slope
  // of that share. A place beyond an end counts as that end.
  int locate(float km, float& share, float& per_km) const {
    const float held = std::min(last_, std::max(first_, km));
    int index = first_cells_[bucket_of(held)];
    index += held > cells_[index].end;  // without a branch, since it is as likely as not
    while (held > cells_[index].end) ++index;
    const Cell& cell = cells_[index];
    share = (held - cell.start) * cell.per_km;
    per_km = held == km ? cell.per_km : 0;
    return index;
  }

 private:
  struct Cell {
    float start, end, per_km;
  };

  // A positive float's bits sort as it does. This leaves 64 ranks for a doubling.
  static std::int32_t rank_of(float km) {
    std::int32_t bits;
    std::memcpy(&bits, &km, sizeof bits);
    return bits >> 17;
  }

  // Buckets widen away from the sensor, as the cells do, so that few serve and stay in the cache.
  std::int32_t bucket_of(float km) const {
    return middle_ + (1 - 2 * (km < 0)) * (rank_of(std::abs(km) + softening_) - least_rank_);
  }

  float first_, last_, softening_;
  std::int32_t least_rank_, middle_;
  std::vector<std::uint16_t> first_cells_;  // by bucket
  std::vector<Cell> cells_;
  std::vector<float> nodes_;
};

}  // namespace octo
