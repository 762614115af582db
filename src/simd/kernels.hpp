// The engine's inner loops, and the data layouts that they take. They are written once, over the
// lane types, and compiled for each instruction set. All versions agree to the last bit.
#pragma once

#include <cstdint>

// Every 64-bit ARM processor has NEON.
#if (defined(__aarch64__) && !defined(__AARCH64EB__)) || defined(_M_ARM64)
#define OCTO_NEON
#endif

namespace octo {

constexpr int kLanes = 8;
// Where the i-th station of a set stands. Without a sign, these need no division.
constexpr unsigned block_of(unsigned i) { return i / kLanes; }
constexpr unsigned lane_of(unsigned i) { return i % kLanes; }
constexpr int kByteLanes = 32;
constexpr int kMostRootBlocks = 32;  // of that many cells, for one station
constexpr int kNeighbours = 32;      // stations that the search consults
constexpr int kNeighbourBlocks = kNeighbours / kLanes;
constexpr int kCandidates = 2;  // picks that a fit weighs for each arrival
constexpr int kMostCandidatePicks = 192;
// s. No error of the model reaches this at regional distances, so a pick farther off is another
// wave.
constexpr float kLongestResidual = 8;
constexpr float kBytesPerNat = 4;
constexpr float kSlack = 1.3f;     // sigmas added to each side of a root cell's window
constexpr float kHitLimit = 2.7f;  // sigmas within which a pick counts toward the count rules

struct alignas(32) StationBlock {
  float x[kLanes], y[kLanes], z[kLanes];
  float shrink[kLanes];        // the inverse of the map's scale here
  float blend[kLanes];         // from this receiver level of the table toward the next
  std::int32_t level[kLanes];  // where that level starts in the table; in 3D, the station's grid
};

// A source, and its place in the travel-time table.
struct TableSource {
  float x, y, z, shrink;
  const float* row;
  int row_stride, level_stride;
  float blend, rows_per_km;
  float squared_columns_per_km, last_column;
};

// A source, and the derivative of the grids' map by the engine's there: a rotation and a scale.
struct GridSource {
  float x, y, z, shrink;
  float cosine, sine;
};

// The cell of each station's 3D grid that holds a source. The axes are east, north and down.
struct alignas(32) GridCellBlock {
  float offset[3][kLanes];                    // km of the source from the sensor
  float share[3][kLanes], per_km[3][kLanes];  // of the way through the cell, and its slope
  float squared_shrink[kLanes];               // of horizontal offsets
  const float* corners[4][kLanes];            // the upper nodes: SW, NW, SE and NE
};

// Travel times (s) by phase, their derivatives (s/km) by the source's place, and range (km).
struct alignas(32) TravelTimeBlock {
  float time[2][kLanes], east[2][kLanes], north[2][kLanes], down[2][kLanes];
  float range[kLanes];
};

// A free pick near the anchor. Candidate picks are ordered by station phase: 2 * neighbour's rank +
// phase.
struct CandidatePick {
  float lag;       // s after the anchor, station terms removed
  float variance;  // of that lag, s²
  float odds;      // s: chance of a pick, over that of none, over the rate of noise
  float penalty;   // nats lost if every station phase since the last candidate pick, and this one,
                   // is silent
  int station_phase;
};

// For 32 cells, where one station phase's lag may fall, in bins.
struct alignas(32) WindowBlock {
  std::uint8_t centre[kByteLanes], half[kByteLanes], log_width[kByteLanes];
};

struct StationPhaseScale {
  float earliest, latest;  // lags, s
  float bins_per_second;
  float width;   // of a typical window, s
  float travel;  // typical travel time, s
};

// How one cell's lags behind the anchor vary, by phase and neighbour, s.
struct CellLags {
  float centre[2][kNeighbours], half[2][kNeighbours], travel[2][kNeighbours];
  float along[3];  // the squared changes along each axis, summed over station phases
};

struct CellScores {
  float score[kLanes], picks[2][kLanes], pairs[kLanes];
  float extra_sigma;  // typical scatter of a lag within one of the cells, s
};

// A pick, as a fit sees it.
struct FitPick {
  float coarse, fine;   // their sum is its time, s
  float signed_weight;  // negative if it is labelled S
  float release_odds;   // 1 if it is free; else the factor by which its owner's odds would fall
};
constexpr float kMostReleaseOdds = 0.99f;  // of a pick that has an owner

struct CandidateSettings {
  const FitPick* picks;
  float coarse_origin, fine_origin;
  float length;                                                // of the slice, s
  float floor_variance[2], squared_growth[2], added_variance;  // of the window's half-width
  float least_release_odds;
};

struct alignas(32) FitBlock {
  // In, to `choose_candidates`.
  float present[kLanes];                // 0 in lanes that only fill the block
  float longest_silence[kLanes];        // s
  float max_detection_rate[2][kLanes];  // chance of a pick close to the source
  float range_factor[2][kLanes];        // multiplies (range / detection range)^steepness
  float variance_factor[2][kLanes];     // multiplies the variance
  float term[2][kLanes];                // s
  float labelled_s[2][kLanes];          // the chance that a pick of this phase is labelled S
  std::int32_t next[2][kLanes];         // the first pick at or after the arrival
  // From there to `weigh`. Times are s after the origin; an absent pick has no weight.
  float time[2][kCandidates][kLanes], weight[2][kCandidates][kLanes];
  float shift[2][kCandidates][kLanes];  // from `next`
  float running[kLanes];                // 0 or 1
  // Out: the chance that a pick is this arrival.
  float membership[2][kCandidates][kLanes];
};

struct FitSettings {
  float origin;  // s after the reference
  float floor_variance[2], squared_growth[2], added_variance;
  float outlier_share, outlier_width;
  float log_detection_range, steepness, phase_correlation, s_factor;
};

// Parameters are ordered east, north, down, time.
struct FitSums {
  float log_ratio;
  float normal[10];  // lower triangle, by rows
  float gradient[4];
  float range_gradient, range_information;
  float seen[2], expected[2];  // picks, by phase
};

struct Kernels {
  const char* name;
  void (*predict)(const TableSource& source, const StationBlock* stations, int blocks,
                  TravelTimeBlock* arrivals);
  void (*interpolate)(const GridSource& source, const StationBlock* stations,
                      const GridCellBlock* cells, int blocks, TravelTimeBlock* arrivals);
  // Evidence for each root cell, in quarter nats; 0 where fewer than `least_hits` station phases
  // hit. Returns the greatest.
  int (*score_roots)(const CandidatePick* candidates, int count, const StationPhaseScale* scales,
                     const WindowBlock* windows, int blocks, int least_hits, std::uint8_t* scores,
                     std::uint8_t* hits);
  // Evidence for a cell's eight children, from the arrivals at its centre.
  void (*score_children)(const CandidatePick* candidates, int count,
                         const TravelTimeBlock* arrivals, int blocks, const float* half_size,
                         CellScores& scores);
  void (*choose_candidates)(const CandidateSettings& settings, const TravelTimeBlock* arrivals,
                            FitBlock* picks, int blocks);
  void (*weigh)(const FitSettings& settings, const TravelTimeBlock* arrivals, FitBlock* picks,
                int blocks, FitSums& sums);
  // From the arrivals at the cell's centre. A window's half-width is the root sum of squares of the
  // lag's changes along the axes.
  void (*measure_cell)(const TravelTimeBlock* arrivals, int blocks, const float* half_size,
                       CellLags& lags);
  // Sets the scales by station phase, and the windows by station phase and block of cells.
  void (*pack_windows)(const CellLags* const* cells, int count, int stations,
                       StationPhaseScale* scales, WindowBlock* windows);
  // The stations that are nearer than the first to every point of a cell.
  int (*count_nearer)(const StationBlock* stations, int count, const float* centre,
                      const float* half_size);
};

const Kernels& portable_kernels();
const Kernels& avx2_kernels();
const Kernels& neon_kernels();
const Kernels& fastest_kernels();

}  // namespace octo
