#include "search/candidate_picks.hpp"

#include <utility>

#include "base/fast_math.hpp"

namespace octo {

void CandidatePicks::list(const CellStore& cells, bool with_held) {
  if (cells_ != &cells) list_all(cells);
  if (!with_held) list_free();
  lists_ = with_held ? &all_ : &free_;
}

void CandidatePicks::list_all(const CellStore& cells) {
  cells_ = &cells;
  intermittent_.assign(index_.stations(), 0);
  for (int station = 0; noise_.uptime().is_any_ever_off() && station < index_.stations();
       ++station) {
    const PackedStations& neighbours = cells.neighbours(station);
    for (int rank = 1; rank < neighbours.size(); ++rank) {
      intermittent_[station] |= std::uint32_t{noise_.uptime().is_ever_off(neighbours.ids[rank])}
                                << rank;
    }
  }
  const Districts& districts = cells.districts();
  std::vector<std::vector<Entry>>& lists = all_.by_district;
  std::vector<int> sizes(districts.count(), 2);
  for (int station = 0; station < index_.stations(); ++station) {
    homes_[station] = districts.memberships(station).empty() ? -1 : districts.home_of(station);
    for (const Districts::Member& member : districts.memberships(station))
      sizes[member.district] += 2 * (index_.end(station) - index_.begin(station));
  }
  lists.resize(sizes.size());
  for (size_t district = 0; district < lists.size(); ++district) {
    lists[district].resize(std::exchange(sizes[district], 1));
    lists[district][0] = {-1e30f, 0, 0};
  }
  for (int slot : index_.in_time()) {
    const SlicePick& pick = index_[slot];
    const std::vector<Districts::Member>& members = districts.memberships(pick.station);
    if (members.empty()) continue;
    all_.places[slot] = sizes[members[0].district];
    const int is_p = setup_.is_usual(2 * pick.station + kP, pick.phase);
    const int is_s = setup_.is_usual(2 * pick.station + kS, pick.phase);
    for (const auto& [district, number] : members) {
      Entry* next = lists[district].data() + sizes[district];
      next[0] = {static_cast<float>(pick.time), 2u * number + kP, slot};
      next[is_p] = {static_cast<float>(pick.time), 2u * number + kS, slot};
      sizes[district] += is_p + is_s;
    }
  }
  for (size_t district = 0; district < lists.size(); ++district) {
    lists[district].resize(sizes[district]);
    lists[district].push_back({1e30f, 0, 0});
  }
}

// Slot 0 is a marker, which nothing ever holds, and whose place is never asked for.
void CandidatePicks::list_free() {
  free_.by_district.resize(all_.by_district.size());
  for (size_t district = 0; district < all_.by_district.size(); ++district) {
    const std::vector<Entry>& all = all_.by_district[district];
    std::vector<Entry>& list = free_.by_district[district];
    list.resize(all.size());
    int count = 0;
    for (int place = 0; place < static_cast<int>(all.size()); ++place) {
      list[count] = all[place];
      const int slot = all[place].slot;
      const SlicePick& pick = index_[slot];
      const bool is_own =
          (all_.places[slot] == place) & (homes_[pick.station] == static_cast<int>(district));
      free_.places[is_own * slot] = count;
      count += pick.owner == kFree;
    }
  }
}

// Collects the picks that lie in their station phase's window, without a branch for each.
int CandidatePicks::scan(int anchor, const ExpectedLags& lags) {
  const int district = homes_[index_[anchor].station];
  const Entry* own = lists_->by_district[district].data() + lists_->places[anchor];
  const ExpectedLags::Window* windows = lags.windows.data();
  int count = 0;
  const auto offer = [&](const Entry* entry, float lag) {
    near_[count] = entry;
    count += (lag >= windows[entry->station_phase].earliest) &
             (lag <= windows[entry->station_phase].latest);
  };
  const float start = own->time, earliest = lags.whole.earliest, latest = lags.whole.latest;
  for (int i = 1; i <= kMostNear && own[-i].time - start >= earliest; ++i) {
    offer(own - i, own[-i].time - start);
  }
  for (int i = 1; i <= kMostNear && own[i].time - start <= latest; ++i) {
    offer(own + i, own[i].time - start);
  }
  return count;
}

bool CandidatePicks::gather(int anchor, const ExpectedLags& lags, int least) {
  const int count = scan(anchor, lags);
  if (count < least) return false;
  std::uint8_t counts[2 * kNeighbours] = {};
  int slots[2 * kNeighbours][kMostAtStationPhase + 1];
  std::uint64_t heard = 0;
  int station_phases = 0;
  for (int i = 0; i < count; ++i) {
    const int station_phase = lags.station_phases[near_[i]->station_phase],
              before = counts[station_phase];
    const bool is_free = (index_[near_[i]->slot].owner == kFree) & (near_[i]->slot != anchor);
    slots[station_phase][before] = near_[i]->slot;
    counts[station_phase] =
        static_cast<std::uint8_t>(before + (is_free & (before < kMostAtStationPhase)));
    station_phases += is_free & (before == 0);
    heard |= std::uint64_t{is_free} << station_phase;
  }
  if (station_phases < least) return false;

  const double start = index_[anchor].time;
  float penalties = 0;
  for (size_ = 0; heard && size_ + kMostAtStationPhase <= kMostCandidatePicks; heard &= heard - 1) {
    const int station_phase = lowest_bit(heard);
    const ExpectedLags::Expectation& expected = lags.expected[station_phase];
    if (counts[station_phase] == kMostAtStationPhase) {
      penalties += expected.penalties - lags.expected[station_phase - 1].penalties;
      continue;
    }
    for (int k = 0; k < counts[station_phase]; ++k) {
      const SlicePick& pick = index_[slots[station_phase][k]];
      const float label =
          setup_.model.label_chance(2 * pick.station + station_phase % 2, pick.phase);
      candidates_[size_++] = {static_cast<float>(pick.time - start) - expected.delay,
                              expected.variance, expected.odds * pick.weight * label,
                              expected.penalties - penalties, station_phase};
      penalties = expected.penalties;
    }
  }
  excuse_silent_stations(anchor, lags);
  return size_ > 0;
}

// A station that was not running costs nothing.
void CandidatePicks::excuse_silent_stations(int anchor, const ExpectedLags& lags) {
  const SlicePick& pick = index_[anchor];
  int next = 0;
  for (std::uint32_t ranks = intermittent_[pick.station]; ranks; ranks &= ranks - 1) {
    const int rank = lowest_bit(ranks), station = cells_->neighbours(pick.station).ids[rank];
    while (next < size_ && candidates_[next].station_phase < 2 * rank) ++next;
    if (next == size_) return;
    if (candidates_[next].station_phase / 2 == rank) continue;
    if (noise_.uptime().running(station, pick.time)) continue;
    candidates_[next].penalty -=
        lags.expected[2 * rank + 1].penalties - lags.expected[2 * rank - 1].penalties;
  }
}

}  // namespace octo
