#include "window/uptime.hpp"

namespace octo {
namespace {

constexpr float kMissedForOff = 12;  // a station that misses this many of its usual picks is off
constexpr size_t kGroup = 8;         // neighbours, which are off if they miss this many each:
constexpr float kMissedInGroup = 2.7f;
constexpr float kMissedForAbsent = 5;  // or this many, if it has none in the whole slice

}  // namespace

Uptime::Uptime(const Setup& setup, const PickIndex& index, std::vector<SliceOutage> outages)
    : index_(index), outages_(std::move(outages)) {
  const std::vector<float>& shares = setup.model.station_shares;
  float heard = 1e-9f, total = 0;
  for (int station = 0; station < index.stations(); ++station) {
    if (index.end(station) == index.begin(station) || shares[station] == 0) continue;
    heard += shares[station];
    total += static_cast<float>(index.end(station) - index.begin(station));
  }
  for (int station = 0; station < index.stations(); ++station) {
    const auto own = static_cast<float>(index.end(station) - index.begin(station));
    float usual = std::max(own, shares[station] * total / heard);
    // It may have run for only part of the slice, or of the calibration.
    if (own >= kMissedForOff) {
      const double span = index[index.end(station) - 1].time - index[index.begin(station)].time;
      usual = std::max(
          usual, own * static_cast<float>(std::min(index.length() / (1.2 * span + 1e-9), 3.0)));
    }
    const float missed = own > 0 ? kMissedForOff : kMissedForAbsent;
    longest_silence_.push_back(usual > 0 ? missed * index.length() / usual : -kEndOfTime);
    bool silent = false;
    for (int slot = index.begin(station); slot <= index.end(station); ++slot) {
      silent |= is_silent(station, slot);
    }
    ever_off_.push_back(silent);
  }
  add_group_outages(setup.network);
  first_outages_.assign(index.stations(), static_cast<int>(outages_.size()));
  for (int i = static_cast<int>(outages_.size()) - 1; i >= 0; --i)
    ever_off_[outages_[i].station] = true, first_outages_[outages_[i].station] = i;
  any_ever_off_ = std::find(ever_off_.begin(), ever_off_.end(), true) != ever_off_.end();
}

// An array that leaves near the slice's end, or comes near its start, is silent too briefly for any
// one of its stations to show it. Their silences together do.
void Uptime::add_group_outages(const Network& network) {
  const size_t known = outages_.size();
  std::vector<float> missed(index_.stations());
  for (const bool at_end : {false, true}) {
    const auto edge = [&](int station) {
      return index_[at_end ? index_.end(station) - 1 : index_.begin(station)].time;
    };
    for (int station = 0; station < index_.stations(); ++station) {
      const double silence = at_end ? index_.length() - edge(station) : edge(station);
      const bool has_picks = index_.end(station) > index_.begin(station);
      missed[station] =
          has_picks ? static_cast<float>(kMissedForOff * silence / longest_silence_[station]) : 0;
    }
    for (int station = 0; station < index_.stations(); ++station) {
      const std::vector<int>& near = network.neighbours(station).ids;
      if (missed[station] < 1 || near.size() < 2 * kGroup) continue;
      float sum = 0;
      for (size_t rank = 0; rank < kGroup; ++rank)
        sum += std::min(missed[near[rank]], kMissedInGroup + 1);
      if (sum < kMissedInGroup * kGroup) continue;
      const double margin = network.longest_travel();  // its last pick may be that of an event
      outages_.push_back(at_end ? SliceOutage{station, edge(station), kEndOfTime}
                                : SliceOutage{station, -kEndOfTime, edge(station) - margin});
    }
  }
  if (outages_.size() == known) return;
  std::stable_sort(
      outages_.begin(), outages_.end(),
      [](const SliceOutage& a, const SliceOutage& b) { return a.station < b.station; });
}

bool Uptime::in_outage(int station, double time) const {
  const auto first = outages_.begin() + first_outages_[station];
  for (auto at = first; at != outages_.end() && at->station == station; ++at) {
    if (time >= at->start && time < at->end) return true;
  }
  return false;
}

}  // namespace octo
