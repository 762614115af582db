// Eight floats, or 32 bytes, in an AVX2 register. Masks are lanes of all ones or all zeros.
#pragma once

#include <immintrin.h>

#include <cstdint>

namespace octo::avx2 {

struct Floats {
  __m256 v;
  Floats() = default;
  Floats(__m256 lanes) : v(lanes) {}
  Floats(float value) : v(_mm256_set1_ps(value)) {}
};

inline Floats load(const float* from) { return _mm256_loadu_ps(from); }
inline void store(float* to, Floats a) { _mm256_storeu_ps(to, a.v); }
inline Floats operator+(Floats a, Floats b) { return _mm256_add_ps(a.v, b.v); }
inline Floats operator-(Floats a, Floats b) { return _mm256_sub_ps(a.v, b.v); }
inline Floats operator*(Floats a, Floats b) { return _mm256_mul_ps(a.v, b.v); }
inline Floats operator/(Floats a, Floats b) { return _mm256_div_ps(a.v, b.v); }
inline Floats min(Floats a, Floats b) { return _mm256_min_ps(a.v, b.v); }
inline Floats max(Floats a, Floats b) { return _mm256_max_ps(a.v, b.v); }
inline Floats sqrt(Floats a) { return _mm256_sqrt_ps(a.v); }
inline Floats where_less(Floats a, Floats b, Floats value) {
  return _mm256_and_ps(_mm256_cmp_ps(a.v, b.v, _CMP_LT_OQ), value.v);
}
inline Floats choose_less(Floats a, Floats b, Floats yes, Floats no) {
  return _mm256_blendv_ps(no.v, yes.v, _mm256_cmp_ps(a.v, b.v, _CMP_LT_OQ));
}
inline Floats truncate(Floats a) { return _mm256_cvtepi32_ps(_mm256_cvttps_epi32(a.v)); }
inline void store_integers(std::int32_t* to, Floats a) {
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(to), _mm256_cvttps_epi32(a.v));
}
// The bit pattern as a number, and back: the exponent is a logarithm.
inline Floats bits_of(Floats a) { return _mm256_cvtepi32_ps(_mm256_castps_si256(a.v)); }
inline Floats from_bits(Floats a) { return _mm256_castsi256_ps(_mm256_cvttps_epi32(a.v)); }
inline Floats keep_bits(Floats a, std::int32_t mask) {
  return _mm256_and_ps(a.v, _mm256_castsi256_ps(_mm256_set1_epi32(mask)));
}
inline float sum(Floats a) {
  __m128 four = _mm_add_ps(_mm256_castps256_ps128(a.v), _mm256_extractf128_ps(a.v, 1));
  four = _mm_add_ps(four, _mm_movehl_ps(four, four));
  return _mm_cvtss_f32(_mm_add_ss(four, _mm_shuffle_ps(four, four, 1)));
}

// Lane i of out[k] is starts[i][k].
inline void gather_four(const float* const* starts, Floats* out) {
  __m256 rows[4];
  for (int i = 0; i < 4; ++i) {
    rows[i] = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(starts[i])),
                                   _mm_loadu_ps(starts[i + 4]), 1);
  }
  const __m256 a = _mm256_unpacklo_ps(rows[0], rows[1]), b = _mm256_unpackhi_ps(rows[0], rows[1]);
  const __m256 c = _mm256_unpacklo_ps(rows[2], rows[3]), d = _mm256_unpackhi_ps(rows[2], rows[3]);
  out[0] = _mm256_shuffle_ps(a, c, 0x44);
  out[1] = _mm256_shuffle_ps(a, c, 0xEE);
  out[2] = _mm256_shuffle_ps(b, d, 0x44);
  out[3] = _mm256_shuffle_ps(b, d, 0xEE);
}

// Unsigned; sums and differences saturate.
struct Bytes {
  __m256i v;
};

inline Bytes load(const std::uint8_t* from) {
  return {_mm256_loadu_si256(reinterpret_cast<const __m256i*>(from))};
}
inline void store(std::uint8_t* to, Bytes a) {
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(to), a.v);
}
// `four` holds the byte four times, which makes this a plain load.
inline Bytes broadcast(std::uint32_t four) { return {_mm256_set1_epi32(static_cast<int>(four))}; }
inline Bytes operator+(Bytes a, Bytes b) { return {_mm256_adds_epu8(a.v, b.v)}; }
inline Bytes operator-(Bytes a, Bytes b) { return {_mm256_subs_epu8(a.v, b.v)}; }
inline Bytes operator&(Bytes a, Bytes b) { return {_mm256_and_si256(a.v, b.v)}; }
inline Bytes operator|(Bytes a, Bytes b) { return {_mm256_or_si256(a.v, b.v)}; }
inline Bytes max(Bytes a, Bytes b) { return {_mm256_max_epu8(a.v, b.v)}; }
inline Bytes is_zero(Bytes a) { return {_mm256_cmpeq_epi8(a.v, _mm256_setzero_si256())}; }
inline int greatest(Bytes a) {
  __m128i half = _mm_max_epu8(_mm256_castsi256_si128(a.v), _mm256_extracti128_si256(a.v, 1));
  half = _mm_max_epu8(half, _mm_srli_si128(half, 8));
  half = _mm_max_epu8(half, _mm_srli_si128(half, 4));
  half = _mm_max_epu8(half, _mm_srli_si128(half, 2));
  return _mm_cvtsi128_si32(_mm_max_epu8(half, _mm_srli_si128(half, 1))) & 0xFF;
}

}  // namespace octo::avx2
