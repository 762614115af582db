#include "passes/echo.hpp"

#include <cmath>
#include <optional>

#include "base/fast_math.hpp"

namespace octo {
namespace {

constexpr float kEchoShare = 0.7f;  // of an event's picks that the other must explain
constexpr float kHorizon = 2.5f;  // detection ranges, beyond which an event leaves few stray picks
constexpr float kLogFarthest = 2.5f;  // of detection ranges, beyond which it leaves none at all
// Shares of the travel time by which a stray pick may be early or late, besides its usual error.
constexpr float kEarly = 0.06f, kLate = 0.15f;
constexpr float kSigmas = 4;  // of that error
constexpr int kNearSlots = 6;
constexpr int kClearlyApart = 16;  // picks in a row that are not explained

size_t count_s(const Event& event) {
  const auto is_s = [](const Arrival& arrival) { return arrival.phase == kS; };
  return static_cast<size_t>(std::count_if(event.arrivals.begin(), event.arrivals.end(), is_s));
}

}  // namespace

// Generous bounds on what `echoes` would find, which spare it most sources in a wide network.
EchoTest::Reach EchoTest::reach_of(const Event& event) const {
  const PickModel& model = setup_.model;
  Reach reach{kEndOfTime, -kEndOfTime, 0, 0};
  float factor = 0;
  for (const Arrival& arrival : event.arrivals) {
    for (int phase : {kP, kS}) {
      const StationPhase& own = model.station_phases[2 * arrival.station + phase];
      reach.first = std::min(reach.first, index_[arrival.slot].time - own.term);
      reach.last = std::max(reach.last, index_[arrival.slot].time - own.term);
      factor = std::max(factor, own.variance_factor);
    }
    reach.radius = std::max(reach.radius, squared_distance(setup_.network.place(arrival.station),
                                                           setup_.network.place(event.home)));
  }
  const float sigmas = kSigmas * std::sqrt(factor);
  const float slack = sigmas * std::max(model.sigma[kP], model.sigma[kS]);
  const float growth = sigmas * std::max(model.error_growth[kP], model.error_growth[kS]);
  reach.first -= slack;
  reach.last += kEarly + growth < 1 ? slack : kEndOfTime;
  reach.radius = std::sqrt(reach.radius);
  reach.slowness = (1 + kLate + growth) * setup_.network.greatest_slowness();
  return reach;
}

bool EchoTest::is_echo(const Event& event) {
  stations_.ids.clear();
  const Point& home = setup_.network.place(event.home);
  std::optional<Reach> reach;
  for (int id = 0; id < ledger_.size(); ++id) {
    const Event& other = ledger_.events()[id];
    const float squared = squared_distance(other.origin.place, home) + 1e-9f;
    // Few pass all three, so one branch is cheaper than one for each.
    const bool may_be_source =
        (std::abs(other.origin.time - event.origin.time) <= setup_.longest_lag) &
        (0.5f * rough_log(squared) <= other.origin.log_detection_range + kLogFarthest) &
        (other.score > event.score);
    if (!may_be_source || !other.alive() || other.kind != Kind::kEarthquake) continue;
    if (!reach) reach = reach_of(event);
    const double latest =
        other.origin.time + reach->slowness * (std::sqrt(squared) + reach->radius);
    if (other.origin.time <= reach->last && latest >= reach->first && echoes(event, id))
      return true;
  }
  return false;
}

bool EchoTest::has_pick_near(int id, const Arrival& arrival, int phase) const {
  const int first = std::max(arrival.slot - kNearSlots, index_.begin(arrival.station));
  const int last = std::min(arrival.slot + kNearSlots + 1, index_.end(arrival.station));
  for (int slot = first; slot < last; ++slot) {
    if (index_[slot].owner == id && index_[slot].phase == phase) return true;
  }
  return false;
}

// A stray pick stands in for an arrival that the source lacks, or lies right beside one.
bool EchoTest::echoes(const Event& event, int id) {
  const Event& source = ledger_.events()[id];
  const float horizon = kHorizon * rough_exp(source.origin.log_detection_range);
  if (stations_.ids.empty()) {
    for (const Arrival& arrival : event.arrivals) stations_.ids.push_back(arrival.station);
    setup_.network.pack(stations_);
    s_picks_ = static_cast<int>(count_s(event));
  }
  const bool much_smaller = 2 * event.arrivals.size() <= source.arrivals.size();
  const auto allowed = static_cast<int>((1 - kEchoShare) * static_cast<float>(stations_.size()));
  // P and S picks that both follow a far source's are no coincidence, even beyond its horizon.
  const bool both_phases = std::min(s_picks_, stations_.size() - s_picks_) > allowed;
  TravelTimeBlock at;
  for (int i = 0, unexplained = 0; i < stations_.size(); ++i) {
    const Arrival& arrival = event.arrivals[i];
    const int lane = i % kLanes;
    if (lane == 0)
      setup_.network.predict(source.origin.place, &stations_.blocks[i / kLanes], 1, &at);
    const bool near = at.range[lane] < horizon;
    bool explained = false;
    for (int phase : {kP, kS}) {
      const int station_phase = 2 * arrival.station + phase;
      const float travel = at.time[phase][lane];
      const double due =
          source.origin.time + travel + setup_.model.station_phases[station_phase].term;
      const auto late = static_cast<float>(index_[arrival.slot].time - due);
      const float slack = kSigmas * std::sqrt(setup_.model.variance(station_phase, travel));
      if (late < -slack - kEarly * travel || late > slack + kLate * travel) continue;
      const bool has_own = has_pick_near(id, arrival, phase);
      const bool stands_in = !has_own && phase == arrival.phase && (near || both_phases);
      const bool beside = near && std::abs(late) < slack && (much_smaller || !has_own);
      explained = explained || stands_in || beside;
    }
    if (!explained && ++unexplained > allowed) return false;
    if (unexplained == kClearlyApart && i < kClearlyApart) return false;
  }
  return true;
}

}  // namespace octo
