// The search's evidence for cells: a hit gains the more, the less likely noise is to fill its
// window; a miss loses; and the best running total counts, as the stations get farther.

// A candidate pick in bytes, each repeated four times.
struct ByteCandidates {
  std::uint32_t bin[kMostCandidatePicks], slack[kMostCandidatePicks], gain[kMostCandidatePicks],
      least_width[kMostCandidatePicks];
  std::uint32_t penalty[kMostCandidatePicks];
};

inline void store_repeated(std::uint32_t* to, const Floats& values) {
  std::int32_t whole[kLanes];
  store_integers(whole, min(max(values + 0.5f, 0.0f), 255.0f));
  for (int i = 0; i < kLanes; ++i) to[i] = static_cast<std::uint32_t>(whole[i]) * 0x01010101u;
}

inline void quantise(const CandidatePick* candidates, int count, const StationPhaseScale* scales,
                     ByteCandidates& out) {
  for (int first = 0; first < count; first += kLanes) {
    std::int32_t candidate_at[kLanes], scale_at[kLanes];
    for (int i = 0; i < kLanes; ++i) {
      const int k = first + i < count ? first + i : count - 1;
      candidate_at[i] = k * static_cast<int>(sizeof(CandidatePick) / sizeof(float));
      scale_at[i] =
          candidates[k].station_phase * static_cast<int>(sizeof(StationPhaseScale) / sizeof(float));
    }
    Floats candidate[4], scale[4];
    gather_four(reinterpret_cast<const float*>(candidates), candidate_at, candidate);
    gather_four(reinterpret_cast<const float*>(scales), scale_at, scale);
    const auto& [lag, variance, odds, penalty] = candidate;
    const Floats &earliest = scale[0], &per_second = scale[2], &width = scale[3];
    const Floats bin = (lag - earliest) * per_second, sigma = sqrt(variance) * per_second;
    const Floats outside = max(max(0.0f - bin, bin - 255.0f), 0.0f);
    const Floats typical = width * per_second + sigma * (2 * kSlack);
    // Widths add, so the logarithm of a sum is taken as that of its greater part plus this.
    const Floats excess = rough_log(typical / max(width * per_second, sigma * (2 * kSlack)));
    store_repeated(out.bin + first, bin);
    store_repeated(out.slack + first, sigma * kSlack - outside);
    store_repeated(out.gain + first,
                   (rough_log(typical + odds * per_second) - excess) * kBytesPerNat);
    store_repeated(out.least_width + first, rough_log(sigma * (2 * kSlack)) * kBytesPerNat);
    store_repeated(out.penalty + first, penalty * kBytesPerNat);
  }
}

// What a pick gives each of a block's cells, and whether it lies in their windows.
struct ByteEvidence {
  Bytes gain, hit;
};

struct BytePick {
  Bytes bin, slack, gain, least_width;

  ByteEvidence in(const WindowBlock& window) const {
    const Bytes centre = load(window.centre), off = (bin - centre) | (centre - bin);
    const Bytes hit = is_zero(off - load(window.half) - slack);
    return {hit & (gain - max(load(window.log_width), least_width)), hit};
  }
};

int score_roots(const CandidatePick* candidates, int count, const StationPhaseScale* scales,
                const WindowBlock* windows, int blocks, int least_hits, std::uint8_t* scores,
                std::uint8_t* hits) {
  ByteCandidates in;
  quantise(candidates, count, scales, in);
  const auto pick = [&](int k) -> BytePick {
    return {broadcast(in.bin[k]), broadcast(in.slack[k]), broadcast(in.gain[k]),
            broadcast(in.least_width[k])};
  };
  const Bytes zero = broadcast(0), one = broadcast(0x01010101u);
  const Bytes start = broadcast(0x20202020u);  // room for early misses
  Bytes totals[kMostRootBlocks], bests[kMostRootBlocks], found[kMostRootBlocks];
  for (int b = 0; b < blocks; ++b) totals[b] = bests[b] = start, found[b] = zero;
  for (int first = 0, last = 0; first < count; first = last) {
    const int station_phase = candidates[first].station_phase;
    while (++last < count && candidates[last].station_phase == station_phase) continue;
    const WindowBlock* window = windows + station_phase * blocks;
    const Bytes penalty = broadcast(in.penalty[first]);
    const auto add = [&](int b, const ByteEvidence& evidence) {
      totals[b] = totals[b] - penalty + evidence.gain;
      bests[b] = max(bests[b], totals[b]);
      found[b] = found[b] + (evidence.hit & one);
    };
    const BytePick own = pick(first);
    if (last - first == 1) {
      for (int b = 0; b < blocks; ++b) add(b, own.in(window[b]));
      continue;
    }
    for (int b = 0; b < blocks; ++b) {  // of several picks on a station phase, the best counts
      ByteEvidence best = own.in(window[b]);
      for (int k = first + 1; k < last; ++k) {
        const ByteEvidence other = pick(k).in(window[b]);
        best = {max(best.gain, other.gain), best.hit | other.hit};
      }
      add(b, best);
    }
  }
  const Bytes least = broadcast(static_cast<std::uint32_t>(least_hits) * 0x01010101u);
  Bytes overall = zero;
  for (int b = 0; b < blocks; ++b) {
    const Bytes best = (bests[b] - start) & is_zero(least - found[b]);
    store(scores + b * kByteLanes, best);
    store(hits + b * kByteLanes, found[b]);
    overall = max(overall, best);
  }
  return greatest(overall);
}

void score_children(const CandidatePick* candidates, int count, const TravelTimeBlock* arrivals,
                    int blocks, const float* half_size, CellScores& scores) {
  // By phase and neighbour: the lag at the centre, its steps toward a child, and its scatter.
  float lag[2][kNeighbours], step[3][2][kNeighbours], scatter[2][kNeighbours];
  const TravelTimeBlock& anchor = arrivals[0];
  const float x = half_size[0] / 2, y = half_size[1] / 2, z = half_size[2] / 2;
  const Floats squared_size = x * x + y * y + z * z, size = sqrt(squared_size);
  // A wavefront's curvature delays the children's centres against the plane wave.
  const auto sag = [&](const Floats& time, const Floats& range) {
    return time * squared_size / (range * (range + range + size) * 1.5f);
  };
  const Floats anchor_sag = sag(anchor.time[0][0], anchor.range[0]);
  for (int b = 0; b < blocks; ++b) {
    const TravelTimeBlock& at = arrivals[b];
    for (int phase = 0; phase < 2; ++phase) {
      const Floats east = (load(at.east[phase]) - anchor.east[0][0]) * x;
      const Floats north = (load(at.north[phase]) - anchor.north[0][0]) * y;
      const Floats down = (load(at.down[phase]) - anchor.down[0][0]) * z;
      const Floats bend = sag(load(at.time[phase]), load(at.range)) - anchor_sag;
      store(lag[phase] + b * kLanes, load(at.time[phase]) - anchor.time[0][0] + bend);
      store(step[0][phase] + b * kLanes, east);
      store(step[1][phase] + b * kLanes, north);
      store(step[2][phase] + b * kLanes, down);
      store(scatter[phase] + b * kLanes,
            (east * east + north * north + down * down) * (1 / 3.0f) + bend * bend);
    }
  }
  const int last = (blocks - 1) * kLanes;
  float root[kLanes];
  store(root, sqrt(sum(load(scatter[0]) + load(scatter[1]) + load(scatter[0] + last) +
                       load(scatter[1] + last)) /
                   (4 * kLanes)));
  scores.extra_sigma = root[0];

  static constexpr float kSigns[3][kLanes] = {
      {-1, 1, -1, 1, -1, 1, -1, 1}, {-1, -1, 1, 1, -1, -1, 1, 1}, {-1, -1, -1, -1, 1, 1, 1, 1}};
  Floats total = 0.0f, best = 0.0f, pairs = 0.0f, p_picks = 0.0f, s_picks = 0.0f, p_hit = 0.0f;
  for (int k = 0, p_rank = -1; k < count;) {
    const int station_phase = candidates[k].station_phase, rank = station_phase / 2,
              phase = station_phase % 2;
    const Floats expected = lag[phase][rank] + load(kSigns[0]) * step[0][phase][rank] +
                            load(kSigns[1]) * step[1][phase][rank] +
                            load(kSigns[2]) * step[2][phase][rank];
    const Floats precision = 1 / (scatter[phase][rank] + candidates[k].variance);
    total = total - candidates[k].penalty;
    Floats odds = 0.0f, nearest = 1e9f;
    for (; k < count && candidates[k].station_phase == station_phase; ++k) {
      const Floats off = candidates[k].lag - expected, squared = off * off * precision;
      Floats bell = max(1.0f - squared * (1 / 16.0f), 0.0f);
      bell = bell * bell;
      bell = bell * bell;
      odds += bell * bell * candidates[k].odds;
      nearest = min(nearest, squared);
    }
    total += rough_log(1.0f + odds * sqrt(precision) * 0.41f);
    best = max(best, total);
    const Floats hit = where_less(nearest, kHitLimit * kHitLimit, 1.0f);
    if (phase == 0) {
      p_picks += hit;
      p_hit = hit;
      p_rank = rank;
    } else {
      s_picks += hit;
      if (p_rank == rank) pairs += hit * p_hit;
    }
  }
  store(scores.score, best);
  store(scores.picks[0], p_picks);
  store(scores.picks[1], s_picks);
  store(scores.pairs, pairs);
}
