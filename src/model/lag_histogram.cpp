#include "model/lag_histogram.hpp"

#include <cmath>
#include <numeric>

namespace octo {
namespace {

constexpr int kWidestPeak = 8;   // bins
constexpr float kLeastPeak = 4;  // pairs

}  // namespace

float LagHistogram::edge(int bin) const {
  return bin < kBins ? longest_ / (static_cast<float>(1 << bin / 4) * (1 + bin % 4 * 0.25f)) : 0;
}

void LagHistogram::add(int bin, double time) {
  if (lately_[bin] == 0 || time > since_[bin] + longest_) since_[bin] = time, lately_[bin] = 0;
  ++counts_[bin];
  most_at_once_[bin] = std::max(most_at_once_[bin], ++lately_[bin]);
}

// The median over all lags. Where the rate of picks varies, it lies above chance.
float LagHistogram::usual_level() const {
  constexpr int kWide = 16;  // the bins that hold nearly all lags
  std::array<std::pair<float, float>, kWide> levels;
  for (int bin = 0; bin < kWide; ++bin) {
    const float width = edge(bin) - edge(bin + 1);
    levels[bin] = {counts_[bin] / width, width};
  }
  std::sort(levels.begin(), levels.end());
  float covered = 0;
  for (const auto& [level, width] : levels) {
    if ((covered += width) >= longest_ / 2) return level;
  }
  return 0;
}

LagHistogram::ByLag LagHistogram::peaks(float chance, float unresolved) const {
  ByLag excess{};
  if (std::accumulate(counts_.begin(), counts_.end(), 0.0f) < kLeastPeak) return excess;
  const float level = std::max(chance, usual_level());
  ByLag widths, counted;
  for (int bin = 0; bin < kBins; ++bin) {
    widths[bin] = edge(bin) - edge(bin + 1);
    counted[bin] = counts_[bin] - (edge(bin + 1) >= unresolved ? most_at_once_[bin] : 0);
  }
  for (int span = 1; span <= kWidestPeak; span *= 2) {
    for (int first = 0; first < kBins; first += span) {
      float seen = 0, width = 0;
      for (int bin = first; bin < first + span; ++bin) {
        if (excess[bin] == 0) seen += counted[bin], width += widths[bin];
      }
      const float expected = level * width;
      if (seen < 2 * expected + 3 * std::sqrt(expected) + kLeastPeak) continue;
      for (int bin = first; bin < first + span; ++bin) {
        if (excess[bin] == 0) excess[bin] = (seen - expected) / width;
      }
    }
  }
  return excess;
}

}  // namespace octo
