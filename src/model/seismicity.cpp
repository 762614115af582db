#include "model/seismicity.hpp"

#include <algorithm>
#include <cmath>

namespace octo {
namespace {

constexpr float kPi = 3.14159265f;
constexpr size_t kWidthRank = 12;  // a bump is as wide as the distance to this nearest event
constexpr float kLeastBackground = 0.1f;
constexpr float kOutside = 0.1f;       // share of the background that may lie in the outer volume
constexpr float kCrust = 12;           // km: below this depth, events get rarer as its square
constexpr float kLeastUnseen = 0.02f;  // share of events at depths unlike those already seen
constexpr float kLeastBeyond = 0.04f;  // factor for depths far below all of those
constexpr float kDepthBlur = 0.3f;     // in the logarithm of depth
constexpr float kFixedDepth = 1e-3f;   // km: the thickness of a volume without any

float area(const Box& box) { return std::max(4 * box.half[0] * box.half[1], 1e-6f); }

}  // namespace

Seismicity::Seismicity(const Volumes& volumes, const std::vector<Point>& hypocentres)
    : expected_(volumes.expected) {
  for (int axis = 0; axis < 3; ++axis) {
    extent_[axis] = std::max(2 * expected_.half[axis], kFixedDepth);
  }
  learn_depths(volumes, hypocentres);
  const auto count = static_cast<float>(hypocentres.size());
  const float share = count > kWidthRank ? (1 - kLeastBackground) * count / (count + 20) : 0;
  outside_ = (1 - share) * kOutside / area(volumes.outer.bounds());
  inside_ = (1 - share) * (1 - kOutside) / area(expected_) + outside_;
  usual_ = log_density({expected_.centre[0], expected_.centre[1],
                        expected_.centre[2] - expected_.half[2] / 2}) -
           0.1f;
  if (share == 0) return;
  add_bumps(hypocentres, share);
  usual_ = 0;
  constexpr size_t kSome = 12;
  for (size_t i = 0; i < kSome; ++i)
    usual_ += log_density(hypocentres[i * hypocentres.size() / kSome]) / kSome;
}

// Bins widen with depth.
float Seismicity::depth_bin(float depth) const {
  return std::log(1 + std::max(depth - top_, 0.0f) / depth_scale_) * bins_per_log_;
}

void Seismicity::learn_depths(const Volumes& volumes, const std::vector<Point>& hypocentres) {
  top_ = volumes.outer.top();
  const float span = volumes.outer.bottom() - top_;
  depth_scale_ = std::min(0.3f * extent_[2], 10.0f);
  bins_per_log_ = kDepthBins / std::log(1 + std::max(span, kFixedDepth) / depth_scale_);
  std::fill_n(depth_densities_, kDepthBins + 1, 1 / kFixedDepth);
  if (span <= kFixedDepth) return;

  float counts[kDepthBins + 1] = {}, seen[kDepthBins + 1] = {}, assumed[kDepthBins + 1];
  const auto count = static_cast<float>(hypocentres.size());
  float deepest = 0;
  for (const Point& at : hypocentres) {
    deepest = std::max(deepest, at[2] - top_);
    ++counts[std::min(static_cast<int>(depth_bin(at[2]) + 0.5f), kDepthBins)];
  }
  float all_seen = 1e-20f, all_assumed = 0;
  for (int bin = 0; bin <= kDepthBins; ++bin) {
    const float grown = depth_scale_ * std::exp(static_cast<float>(bin) / bins_per_log_);
    const float depth = top_ + grown - depth_scale_;
    const float thickness = grown / bins_per_log_ * (bin % kDepthBins ? 1 : 0.5f);
    for (int other = 0; other <= kDepthBins; ++other) {
      if (counts[other] == 0) continue;
      const float apart = static_cast<float>(bin - other) / (bins_per_log_ * kDepthBlur);
      seen[bin] += counts[other] * std::exp(-0.5f * std::min(square(apart), 80.0f)) / grown;
    }
    const bool is_expected = std::abs(depth - expected_.centre[2]) <= expected_.half[2] + thickness;
    const float fading = std::min(square(kCrust / std::max(depth, 1.0f)), 1.0f);
    // Most of the world has no deep events at all.
    const bool is_beyond = depth - top_ > kCrust + 1.5f * deepest;
    assumed[bin] = (is_expected ? 1 : kOutside) * (fading + 0.01f) *
                   (is_beyond ? std::max(3 / (3 + count), kLeastBeyond) : 1);
    all_seen += seen[bin] * thickness, all_assumed += assumed[bin] * thickness;
  }
  const float share = (1 - kLeastUnseen) * count / (count + 4);
  for (int bin = 0; bin <= kDepthBins; ++bin) {
    depth_densities_[bin] = share * seen[bin] / all_seen + (1 - share) * assumed[bin] / all_assumed;
  }
}

void Seismicity::add_bumps(const std::vector<Point>& hypocentres, float share) {
  const size_t count = hypocentres.size();
  bumps_.resize((count + kLanes - 1) / kLanes, Bumps{});
  for (size_t i = 0; i < count; ++i) {
    const Point& at = hypocentres[i];
    std::array<std::pair<float, float>, kWidthRank + 1> others;  // squared distance, depth apart
    others.fill({1e30f, 0});
    for (const Point& other : hypocentres) {
      const float squared = squared_distance(at, other);
      if (squared >= others.back().first) continue;
      size_t rank = kWidthRank;
      for (; rank > 0 && squared < others[rank - 1].first; --rank) others[rank] = others[rank - 1];
      others[rank] = {squared, std::abs(at[2] - other[2])};
    }
    const float width = std::max(1.5f * std::sqrt(others[kWidthRank].first),
                                 0.02f * std::min(extent_[0], extent_[1]));
    float apart = 0;
    for (size_t j = 0; j <= kWidthRank; ++j) apart += others[j].second / kWidthRank;
    const float thickness = std::min({width, extent_[2] / 2, 3 * apart + depth_scale_});
    Bumps& block = bumps_[i / kLanes];
    const size_t lane = i % kLanes;
    block.x[lane] = at[0];
    block.y[lane] = at[1];
    block.z[lane] = at[2];
    block.across[lane] = 1 / square(width);
    block.down[lane] = 1 / square(thickness);
    block.height[lane] = share / count * 4 / (square(kPi * width) * thickness);
  }
}

float Seismicity::depth_density(float depth) const {
  const float bin = std::min(depth_bin(depth), kDepthBins - 1e-3f);
  const float* at = depth_densities_ + static_cast<int>(bin);
  return at[0] + (bin - std::floor(bin)) * (at[1] - at[0]);
}

Point Seismicity::usual_place_near(const Point& place) const {
  Point sum{};
  float total = 0;
  for (const Bumps& at : bumps_) {
    for (int i = 0; i < kLanes; ++i) {
      const float squared =
          squared_distance({at.x[i], at.y[i], at.z[i]}, place) + square(0.01f * extent_[0]);
      const float weight = at.height[i] > 0 ? square(extent_[0] * extent_[0] / squared) : 0;
      sum[0] += weight * at.x[i], sum[1] += weight * at.y[i], sum[2] += weight * at.z[i];
      total += weight;
    }
  }
  return total > 0 ? Point{sum[0] / total, sum[1] / total, sum[2] / total} : place;
}

float Seismicity::log_density(const Point& place) const {
  float sums[kLanes] = {};
  for (const Bumps& at : bumps_) {
    for (int i = 0; i < kLanes; ++i) {
      const float off = square(at.x[i] - place[0]) + square(at.y[i] - place[1]);
      const float fade = 1 / (1 + off * at.across[i] + square(at.z[i] - place[2]) * at.down[i]);
      sums[i] += at.height[i] * fade * fade * fade;
    }
  }
  const bool is_expected = expected_.holds({place[0], place[1], expected_.centre[2]});
  float density = (is_expected ? inside_ : outside_) * depth_density(place[2]);
  for (float part : sums) density += part;
  return std::log(density);
}

}  // namespace octo
