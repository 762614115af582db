#include "simd/kernels.hpp"
#include "simd/lanes_portable.hpp"

namespace octo::portable {
constexpr char kName[] = "portable";
#include "simd/all_kernels.inc"
}  // namespace octo::portable

const octo::Kernels& octo::portable_kernels() { return portable::kKernels; }
