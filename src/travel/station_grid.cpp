#include "travel/station_grid.hpp"

#include <algorithm>
#include <stdexcept>

#include "travel/earth.hpp"
#include "travel/fast_marching.hpp"

namespace octo {
namespace {

constexpr float kSlowest = 0.001f, kFastest = 100;  // km/s
constexpr float kSameRatio = 2e-6f;                 // a few roundings

struct Between {
  int before, after;
  float share;
};

Between between(float index, int count) {
  if (!(index >= 0 && index <= static_cast<float>(count - 1)))
    throw std::invalid_argument("a node of the grid lies outside the model");
  const int before = static_cast<int>(index);
  return {before, std::min(before + 1, count - 1), index - static_cast<float>(before)};
}

float blend(float a, float b, float share) { return a + (b - a) * share; }

std::vector<float> sample_slowness(const NodeVelocities& model, int phase,
                                   const ModelIndices& indices) {
  std::vector<Between> levels;
  for (float level : indices.levels) levels.push_back(between(level, model.levels));
  std::vector<float> slowness(indices.rows.size() * levels.size());
  const size_t plane = static_cast<size_t>(model.rows) * model.columns;
  float* out = slowness.data();
  for (size_t i = 0; i < indices.rows.size(); ++i) {
    const Between row = between(indices.rows[i], model.rows);
    const Between column = between(indices.columns[i], model.columns);
    const auto at_level = [&](int level) {
      const auto along = [&](int line) {
        const float* at = model.values[phase] + level * plane + size_t{1} * line * model.columns;
        return blend(at[column.before], at[column.after], column.share);
      };
      return blend(along(row.before), along(row.after), row.share);
    };
    int known = -1;
    float upper = 0, lower = 0;
    for (const Between& level : levels) {
      if (level.before != known)
        upper = at_level(known = level.before), lower = at_level(level.after);
      const float speed = blend(upper, lower, level.share);
      if (!(speed >= kSlowest && speed <= kFastest))
        throw std::invalid_argument("a velocity is out of range");
      *out++ = 1 / speed;
    }
  }
  return slowness;
}

}  // namespace

StationGrid::StationGrid(const Point& sensor, std::array<GridAxis, 3> axes, bool spherical)
    : sensor_(sensor), axes_(std::move(axes)), spherical_(spherical) {
  const std::vector<float>& down = axes_[2].nodes();
  if (!(std::abs(sensor[0]) < 2e4f && std::abs(sensor[1]) < 2e4f && sensor[2] + down[0] > -3000 &&
        sensor[2] + down.back() < 3000 && node_count() <= kMostNodes)) {
    throw std::invalid_argument("the grid lies off the map, or is too large");
  }
  strides_[2] = 2, strides_[1] = 2 * axes_[2].size(), strides_[0] = strides_[1] * axes_[1].size();
  squared_shrink_ = 1 / square(stretch_at(0, 0) * stretch_at(0));
}

// The map's scale at sea level, at a place that is given from the sensor.
float StationGrid::stretch_at(float east, float north) const {
  const double squared = square(sensor_[0] + east) + square(sensor_[1] + north);
  return static_cast<float>(1 + squared / (4 * kEarthRadius * kEarthRadius));
}

float StationGrid::stretch_at(float down) const {
  return spherical_ ? static_cast<float>(kEarthRadius / (kEarthRadius - sensor_[2] - down)) : 1;
}

void StationGrid::solve(const NodeVelocities& model, const ModelIndices& indices,
                        const std::function<void()>& checkpoint) {
  const size_t columns = node_count() / axes_[2].size();
  if (indices.levels.size() != axes_[2].nodes().size() || indices.rows.size() != columns ||
      indices.columns.size() != columns) {
    throw std::invalid_argument("the indices do not fit the grid");
  }
  Lattice lattice{{axes_[0].nodes(), axes_[1].nodes(), axes_[2].nodes()}, {}, {}};
  for (int axis : {0, 1}) {
    for (float& km : lattice.axes[axis]) km *= std::sqrt(squared_shrink_);
  }
  for (float east : axes_[0].nodes()) {
    for (float north : axes_[1].nodes())
      lattice.stretch_by_column.push_back(stretch_at(east, north) / stretch_at(0, 0));
  }
  for (float down : axes_[2].nodes())
    lattice.stretch_by_depth.push_back(stretch_at(down) / stretch_at(0));

  std::vector<float> p = sample_slowness(model, kP, indices);
  std::vector<float> s = sample_slowness(model, kS, indices);
  const float ratio = s[0] / p[0];
  const bool share_rays = std::equal(p.begin(), p.end(), s.begin(), [&](float of_p, float of_s) {
    return std::abs(ratio * of_p - of_s) <= kSameRatio * of_s;
  });
  march(lattice, p, checkpoint);
  if (!share_rays) march(lattice, s, checkpoint);
  factors_.resize(2 * p.size());
  for (size_t i = 0; i < p.size(); ++i)
    factors_[2 * i] = p[i], factors_[2 * i + 1] = share_rays ? ratio * p[i] : s[i];
}

void StationGrid::fill(std::vector<float> factors) {
  const auto is_sound = [](float factor) { return factor > 0 && factor < 1e6f; };
  if (factors.size() != 2 * node_count() || !std::all_of(factors.begin(), factors.end(), is_sound))
    throw std::invalid_argument("the times do not fit the grid");
  factors_ = std::move(factors);
}

}  // namespace octo
