#include "window/noise.hpp"

#include <cmath>
#include <utility>

#include "base/fast_math.hpp"

namespace octo {
namespace {

constexpr float kBurstPrior = 3;  // picks; how firmly a station phase's rate is held to its mean
constexpr int kMostPartners = 4;  // picks before an S pick

}  // namespace

Noise::Noise(const Setup& setup, PickIndex& index, double duration,
             std::vector<SliceOutage> outages)
    : setup_(setup),
      index_(index),
      duration_(duration),
      longest_pair_(0.3f * setup.network.longest_travel()),
      rates_(2 * index.stations()),
      counts_(rates_.size()),
      uptime_(setup, index, std::move(outages)),
      followers_(setup, index, duration),
      later_phases_(setup, index, rates_),
      leading_shares_(index.slots()),
      background_shares_(index.slots()),
      bursts_(index.slots()),
      free_before_(index.slots()) {
  find_neighbours();
}

void Noise::update(const std::vector<Event>& events) {
  followers_.find_rates(follower_rates_);
  estimate_rates();
  estimate_pairs();
  later_phases_.find_rates(events, later_rates_);
  for (int station = 0; station < index_.stations(); ++station) weigh_station(station);
}

// Each station phase's count is shrunk toward its phase's mean, the more, the more alike station
// phases are.
void Noise::estimate_rates() {
  std::fill(counts_.begin(), counts_.end(), 0.0f);
  std::array<float, kConfidenceBins + 1> confidences{};
  float stations = 0, free = 0;
  for (int station = 0; station < index_.stations(); ++station) {
    stations += index_.end(station) > index_.begin(station);
    const auto any_rate =
        static_cast<float>((index_.end(station) - index_.begin(station)) / (2 * duration_));
    for (int slot = index_.begin(station); slot < index_.end(station); ++slot) {
      const SlicePick& pick = index_[slot];
      leading_shares_[slot] = any_rate / (any_rate + follower_rates_[slot]);
      const float is_free = static_cast<float>(pick.owner == kFree) * leading_shares_[slot];
      counts_[2 * station + pick.phase] += is_free;
      confidences[std::min<int>(pick.confidence, kConfidenceBins)] += is_free;
    }
  }
  for (int phase : {kP, kS}) {
    float total = 0, squares = 0;
    for (size_t station_phase = phase; station_phase < counts_.size(); station_phase += 2) {
      total += counts_[station_phase];
      squares += square(counts_[station_phase]);
    }
    free += total;
    const float mean = (total + 2) / stations;
    const float excess = squares / stations - square(total / stations) - mean;
    const float shape = std::clamp(mean * mean / std::max(excess, 1e-6f), 0.7f, 30.0f);
    const auto exposure = static_cast<float>(duration_) * (1 + shape / mean);
    for (size_t station_phase = phase; station_phase < counts_.size(); station_phase += 2) {
      rates_[station_phase] = (counts_[station_phase] + shape) / exposure;
    }
  }
  free_share_ = free / static_cast<float>(index_.in_time().size());

  confidence_odds_.fill(1);
  const float known = free - confidences.back(), prior = 50;
  for (size_t bin = 0; bin < setup_.model.confidences.size(); ++bin) {
    const float arrivals = setup_.model.confidences[bin] + 1e-3f;
    const float noise = (confidences[bin] + prior * arrivals) / (known + prior);
    confidence_odds_[bin] = std::clamp(std::sqrt(arrivals / noise), 0.2f, 5.0f);
  }
}

// Times and labels never change, so the search for neighbours is done once for all updates.
void Noise::find_neighbours() {
  const double half = half_burst();
  for (int station = 0; station < index_.stations(); ++station) {
    const int begin = index_.begin(station), end = index_.end(station);
    const bool is_p[2] = {setup_.is_usual(2 * station + kP, kP),
                          setup_.is_usual(2 * station + kP, kS)};
    const bool is_s[2] = {setup_.is_usual(2 * station + kS, kP),
                          setup_.is_usual(2 * station + kS, kS)};
    size_t count = partners_.size();
    partners_.resize(count + 2 * static_cast<size_t>(end - begin) + kMostPartners);
    for (int slot = begin, first = begin, last = begin; slot < end; ++slot) {
      const SlicePick& pick = index_[slot];
      // Two steps without a branch are mostly enough.
      for (int step = 0; step < 2; ++step) {
        first += index_[first].time < pick.time - half;
        last += index_[last].time < pick.time + half;
      }
      while (index_[first].time < pick.time - half) ++first;
      while (index_[last].time < pick.time + half) ++last;
      bursts_[slot] = {first, last};
      if (count + kMostPartners > partners_.size()) partners_.resize(2 * count + kMostPartners);
      for (int before = slot - 1; before >= std::max(slot - kMostPartners, first); --before) {
        const auto lag = static_cast<float>(pick.time - index_[before].time);
        partners_[count] = {slot, before,
                            std::min(octave(longest_pair_ / (lag + 1e-9f)), kLagBins - 1)};
        count += (lag < longest_pair_) & is_s[pick.phase] & is_p[index_[before].phase];
      }
    }
    partners_.resize(count);
  }
}

// Events too small to find leave lone P-S pairs, so an S pick soon after a P pick is less news.
void Noise::estimate_pairs() {
  std::array<float, kLagBins> seen{};
  float p_picks = 1, chance = 0;  // of pairs, per second of lag
  for (int station = 0; station < index_.stations(); ++station) {
    float picks[2] = {0, 0};  // that may be of each phase
    for (int phase : {kP, kS}) {
      for (int label : {kP, kS}) {
        picks[phase] += setup_.is_usual(2 * station + phase, label) * counts_[2 * station + label];
      }
    }
    p_picks += picks[kP];
    chance += picks[kP] * picks[kS] / static_cast<float>(duration_);
  }
  for (const auto& [slot, before, bin] : partners_)
    seen[bin] +=
        static_cast<float>((index_[slot].owner == kFree) & (index_[before].owner == kFree));
  float width = longest_pair_;
  for (int bin = 0; bin < kLagBins; ++bin) {
    if (bin + 1 < kLagBins) width /= 2;
    const float expected = chance * width;
    const float excess = seen[bin] - expected - 2.5f * std::sqrt(expected + 1);
    pair_rates_[bin] = std::max(excess, 0.0f) / ((p_picks + 20) * width);
  }
  paired_rates_.assign(index_.slots(), 0);
  if (pair_rates_ == decltype(pair_rates_){}) return;
  for (const auto& [slot, before, bin] : partners_) {
    const bool is_pair = index_[slot].owner == index_[before].owner;
    paired_rates_[slot] += static_cast<float>(is_pair) * pair_rates_[bin];
  }
}

// A station phase's rate rises in a burst, as told by its other free picks nearby.
void Noise::weigh_station(int station) {
  const double half = half_burst();
  const int begin = index_.begin(station), end = index_.end(station);
  float per_count[2];
  for (int phase : {kP, kS}) {
    per_count[phase] = static_cast<float>(1 / (2 * half + kBurstPrior / rate(2 * station + phase)));
  }
  double sums[2] = {0, 0};
  for (int slot = begin; slot <= end; ++slot) {
    free_before_[slot] = {sums[kP], sums[kS]};
    const double news = static_cast<float>(index_[slot].owner == kFree) * leading_shares_[slot];
    const double of_s = index_[slot].phase * news;
    sums[kP] += news - of_s, sums[kS] += of_s;
  }
  for (int slot = begin; slot < end; ++slot) {
    const SlicePick& pick = index_[slot];
    const auto between = [&](int first, int last) {
      return free_before_[last][pick.phase] - free_before_[first][pick.phase];
    };
    const auto others = static_cast<float>(between(bursts_[slot].first, slot) +
                                           between(slot + 1, bursts_[slot].second));
    const float rate = (others + kBurstPrior) * per_count[pick.phase] + later_rates_[slot] +
                       std::max(paired_rates_[slot], follower_rates_[slot]);
    const float interval = 1 / rate;
    background_shares_[slot] = std::min(rates_[2 * station + pick.phase] * interval, 1.0f);
    index_.set_weight(slot,
                      confidence_odds_[std::min<int>(pick.confidence, kConfidenceBins)] * interval);
  }
}

}  // namespace octo
