// Every kernel, for the lanes of the namespace that includes this.
#include "simd/math.inc"
// The kernels build on the functions above.
#include "simd/candidates.inc"
#include "simd/cells.inc"
#include "simd/evidence.inc"
#include "simd/interpolate.inc"
#include "simd/likelihood.inc"
#include "simd/predict.inc"

constexpr Kernels kKernels{kName,          predict,           interpolate, score_roots,
                           score_children, choose_candidates, weigh,       measure_cell,
                           pack_windows,   count_nearer};
