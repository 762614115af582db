#include "simd/kernels.hpp"

#ifdef OCTO_NEON
#include "simd/lanes_neon.hpp"

namespace octo::neon {
constexpr char kName[] = "neon";
#include "simd/all_kernels.inc"
}  // namespace octo::neon

const octo::Kernels& octo::neon_kernels() { return neon::kKernels; }
#endif
