#include "simd/kernels.hpp"
#include "simd/lanes_portable.hpp"

namespace octo::portable {
#include "simd/math.inc"
// The kernels build on the functions above.
#include "simd/candidates.inc"
#include "simd/cells.inc"
#include "simd/evidence.inc"
#include "simd/interpolate.inc"
#include "simd/likelihood.inc"
#include "simd/predict.inc"
}  // namespace octo::portable

const octo::Kernels& octo::portable_kernels() {
  using namespace portable;
  static constexpr Kernels kernels{"portable",     predict,           interpolate, score_roots,
                                   score_children, choose_candidates, weigh,       measure_cell,
                                   pack_windows,   count_nearer};
  return kernels;
}
