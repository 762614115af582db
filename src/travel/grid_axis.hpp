// Uneven nodes along a line, with a quick way to the cell that holds a place.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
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
    first_cells_.resize(kBuckets + 1);
    buckets_per_km_ = kBuckets / (last_ - first_);
    for (std::size_t i = 1; i < cells_.size(); ++i) {
      const std::size_t after = std::min(bucket_of(nodes_[i]), kBuckets) + 1;
      std::fill(first_cells_.begin() + after, first_cells_.end(), static_cast<std::uint16_t>(i));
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
  static constexpr std::size_t kBuckets = 4096;

  struct Cell {
    float start, end, per_km;
  };

  std::size_t bucket_of(float km) const {
    return static_cast<std::size_t>(static_cast<int>((km - first_) * buckets_per_km_));
  }

  float first_, last_, buckets_per_km_;
  std::vector<std::uint16_t> first_cells_;  // by bucket
  std::vector<Cell> cells_;
  std::vector<float> nodes_;
};

}  // namespace octo
