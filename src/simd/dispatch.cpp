#include "simd/kernels.hpp"

#if defined(OCTO_AVX2) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace octo {

const Kernels& fastest_kernels() {
#if defined(OCTO_AVX2) && defined(_MSC_VER)
  int basic[4], extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const bool system_saves_registers = (basic[2] >> 27 & 1) && (_xgetbv(0) & 6) == 6;
  if (system_saves_registers && (extended[1] >> 5 & 1)) return avx2_kernels();
#elif defined(OCTO_AVX2)
  if (__builtin_cpu_supports("avx2")) return avx2_kernels();
#endif
#ifdef OCTO_NEON
  return neon_kernels();
#else
  return portable_kernels();
#endif
}

}  // namespace octo
