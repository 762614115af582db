#ifdef OCTO_AVX2

#include "simd/kernels.hpp"
#include "simd/lanes_avx2.hpp"

namespace octo::avx2 {
#include "simd/math.inc"
// The kernels build on the functions above.
#include "simd/candidates.inc"
#include "simd/cells.inc"
#include "simd/evidence.inc"
#include "simd/interpolate.inc"
#include "simd/likelihood.inc"
#include "simd/predict.inc"
}  // namespace octo::avx2

const octo::Kernels& octo::avx2_kernels() {
  using namespace avx2;
  static constexpr Kernels kernels{"avx2",         predict,           interpolate, score_roots,
                                   score_children, choose_candidates, weigh,       measure_cell,
                                   pack_windows,   count_nearer};
  return kernels;
}

#endif
