#include "simd/kernels.hpp"

#ifdef OCTO_AVX2
#include "simd/lanes_avx2.hpp"

namespace octo::avx2 {
constexpr char kName[] = "avx2";
#include "simd/all_kernels.inc"
}  // namespace octo::avx2

const octo::Kernels& octo::avx2_kernels() { return avx2::kKernels; }
#endif
