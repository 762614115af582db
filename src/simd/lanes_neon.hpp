// The operations of lanes_avx2.hpp on pairs of NEON registers, for 64-bit ARM.
#pragma once

#include <arm_neon.h>

#include <cstdint>

namespace octo::neon {

struct Floats {
  float32x4_t low, high;
  Floats() = default;
  Floats(float32x4_t first, float32x4_t second) : low(first), high(second) {}
  Floats(float value) : low(vdupq_n_f32(value)), high(low) {}
};

inline Floats load(const float* from) { return {vld1q_f32(from), vld1q_f32(from + 4)}; }
inline void store(float* to, Floats a) {
  vst1q_f32(to, a.low);
  vst1q_f32(to + 4, a.high);
}
inline Floats operator+(Floats a, Floats b) {
  return {vaddq_f32(a.low, b.low), vaddq_f32(a.high, b.high)};
}
inline Floats operator-(Floats a, Floats b) {
  return {vsubq_f32(a.low, b.low), vsubq_f32(a.high, b.high)};
}
inline Floats operator*(Floats a, Floats b) {
  return {vmulq_f32(a.low, b.low), vmulq_f32(a.high, b.high)};
}
inline Floats operator/(Floats a, Floats b) {
  return {vdivq_f32(a.low, b.low), vdivq_f32(a.high, b.high)};
}
inline Floats choose_less(Floats a, Floats b, Floats yes, Floats no) {
  return {vbslq_f32(vcltq_f32(a.low, b.low), yes.low, no.low),
          vbslq_f32(vcltq_f32(a.high, b.high), yes.high, no.high)};
}
inline Floats where_less(Floats a, Floats b, Floats value) { return choose_less(a, b, value, 0); }
// NEON's own minimum and maximum treat NaN and the sign of zero otherwise than the other paths.
inline Floats min(Floats a, Floats b) { return choose_less(a, b, a, b); }
inline Floats max(Floats a, Floats b) { return choose_less(b, a, a, b); }
inline Floats sqrt(Floats a) { return {vsqrtq_f32(a.low), vsqrtq_f32(a.high)}; }
inline Floats truncate(Floats a) {
  return {vcvtq_f32_s32(vcvtq_s32_f32(a.low)), vcvtq_f32_s32(vcvtq_s32_f32(a.high))};
}
inline void store_integers(std::int32_t* to, Floats a) {
  vst1q_s32(to, vcvtq_s32_f32(a.low));
  vst1q_s32(to + 4, vcvtq_s32_f32(a.high));
}
inline Floats bits_of(Floats a) {
  return {vcvtq_f32_s32(vreinterpretq_s32_f32(a.low)),
          vcvtq_f32_s32(vreinterpretq_s32_f32(a.high))};
}
inline Floats from_bits(Floats a) {
  return {vreinterpretq_f32_s32(vcvtq_s32_f32(a.low)),
          vreinterpretq_f32_s32(vcvtq_s32_f32(a.high))};
}
inline Floats keep_bits(Floats a, std::int32_t mask) {
  const int32x4_t masks = vdupq_n_s32(mask);
  return {vreinterpretq_f32_s32(vandq_s32(vreinterpretq_s32_f32(a.low), masks)),
          vreinterpretq_f32_s32(vandq_s32(vreinterpretq_s32_f32(a.high), masks))};
}
// In the order of the other paths, so that it rounds alike.
inline float sum(Floats a) {
  const float32x4_t four = vaddq_f32(a.low, a.high);
  return vaddv_f32(vadd_f32(vget_low_f32(four), vget_high_f32(four)));
}

inline void transpose_four(const float* const* starts, float32x4_t* columns) {
  const float32x4x2_t even = vzipq_f32(vld1q_f32(starts[0]), vld1q_f32(starts[2]));
  const float32x4x2_t odd = vzipq_f32(vld1q_f32(starts[1]), vld1q_f32(starts[3]));
  for (int half = 0; half < 2; ++half) {
    columns[2 * half] = vzip1q_f32(even.val[half], odd.val[half]);
    columns[2 * half + 1] = vzip2q_f32(even.val[half], odd.val[half]);
  }
}
inline void gather_four(const float* const* starts, Floats* out) {
  float32x4_t low[4], high[4];
  transpose_four(starts, low);
  transpose_four(starts + 4, high);
  for (int k = 0; k < 4; ++k) out[k] = {low[k], high[k]};
}

struct Bytes {
  uint8x16_t low, high;
};

inline Bytes load(const std::uint8_t* from) { return {vld1q_u8(from), vld1q_u8(from + 16)}; }
inline void store(std::uint8_t* to, Bytes a) {
  vst1q_u8(to, a.low);
  vst1q_u8(to + 16, a.high);
}
inline Bytes broadcast(std::uint32_t four) {
  const uint8x16_t lanes = vreinterpretq_u8_u32(vdupq_n_u32(four));
  return {lanes, lanes};
}
inline Bytes operator+(Bytes a, Bytes b) {
  return {vqaddq_u8(a.low, b.low), vqaddq_u8(a.high, b.high)};
}
inline Bytes operator-(Bytes a, Bytes b) {
  return {vqsubq_u8(a.low, b.low), vqsubq_u8(a.high, b.high)};
}
inline Bytes operator&(Bytes a, Bytes b) {
  return {vandq_u8(a.low, b.low), vandq_u8(a.high, b.high)};
}
inline Bytes operator|(Bytes a, Bytes b) {
  return {vorrq_u8(a.low, b.low), vorrq_u8(a.high, b.high)};
}
inline Bytes max(Bytes a, Bytes b) { return {vmaxq_u8(a.low, b.low), vmaxq_u8(a.high, b.high)}; }
inline Bytes is_zero(Bytes a) { return {vceqzq_u8(a.low), vceqzq_u8(a.high)}; }
inline int greatest(Bytes a) { return vmaxvq_u8(vmaxq_u8(a.low, a.high)); }

}  // namespace octo::neon
