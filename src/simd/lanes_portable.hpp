// The operations of lanes_avx2.hpp as plain loops, which compilers vectorise as they can.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

namespace octo::portable {

struct Floats {
  float v[8];
  Floats() = default;
  Floats(float value) {
    for (float& lane : v) lane = value;
  }
};

struct Bytes {
  std::uint8_t v[32];
};

template <class Lanes, class Rule>
inline Lanes each(Rule rule) {
  Lanes out;
  for (unsigned i = 0; i < sizeof out.v / sizeof out.v[0]; ++i) out.v[i] = rule(i);
  return out;
}

template <class To, class From>
inline To same_bits(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

#define OCTO_FLOATS(rule) return each<Floats>([&](unsigned i) -> float { return rule; })
#define OCTO_BYTES(rule) \
  return each<Bytes>([&]([[maybe_unused]] unsigned i) { return static_cast<std::uint8_t>(rule); })

inline Floats load(const float* from) { OCTO_FLOATS(from[i]); }
inline void store(float* to, const Floats& a) { std::memcpy(to, a.v, sizeof a.v); }
inline Floats operator+(const Floats& a, const Floats& b) { OCTO_FLOATS(a.v[i] + b.v[i]); }
inline Floats operator-(const Floats& a, const Floats& b) { OCTO_FLOATS(a.v[i] - b.v[i]); }
inline Floats operator*(const Floats& a, const Floats& b) { OCTO_FLOATS(a.v[i] * b.v[i]); }
inline Floats operator/(const Floats& a, const Floats& b) { OCTO_FLOATS(a.v[i] / b.v[i]); }
inline Floats min(const Floats& a, const Floats& b) {
  OCTO_FLOATS(a.v[i] < b.v[i] ? a.v[i] : b.v[i]);
}
inline Floats max(const Floats& a, const Floats& b) {
  OCTO_FLOATS(a.v[i] > b.v[i] ? a.v[i] : b.v[i]);
}
inline Floats sqrt(const Floats& a) { OCTO_FLOATS(std::sqrt(a.v[i])); }
inline Floats where_less(const Floats& a, const Floats& b, Floats value) {
  OCTO_FLOATS(a.v[i] < b.v[i] ? value.v[i] : 0.0f);
}
inline Floats choose_less(const Floats& a, const Floats& b, Floats yes, Floats no) {
  OCTO_FLOATS(a.v[i] < b.v[i] ? yes.v[i] : no.v[i]);
}
inline Floats truncate(const Floats& a) {
  OCTO_FLOATS(static_cast<float>(static_cast<std::int32_t>(a.v[i])));
}
inline void store_integers(std::int32_t* to, const Floats& a) {
  for (int i = 0; i < 8; ++i) to[i] = static_cast<std::int32_t>(a.v[i]);
}
inline Floats bits_of(const Floats& a) {
  OCTO_FLOATS(static_cast<float>(same_bits<std::int32_t>(a.v[i])));
}
inline Floats from_bits(const Floats& a) {
  OCTO_FLOATS(same_bits<float>(static_cast<std::int32_t>(a.v[i])));
}
inline Floats keep_bits(const Floats& a, std::int32_t mask) {
  OCTO_FLOATS(same_bits<float>(same_bits<std::int32_t>(a.v[i]) & mask));
}
inline float sum(const Floats& a) {
  return ((a.v[0] + a.v[4]) + (a.v[2] + a.v[6])) + ((a.v[1] + a.v[5]) + (a.v[3] + a.v[7]));
}
inline void gather_four(const float* const* starts, Floats* out) {
  for (int i = 0; i < 8; ++i) {
    for (int k = 0; k < 4; ++k) out[k].v[i] = starts[i][k];
  }
}

inline Bytes load(const std::uint8_t* from) { OCTO_BYTES(from[i]); }
inline void store(std::uint8_t* to, const Bytes& a) { std::memcpy(to, a.v, sizeof a.v); }
inline Bytes broadcast(std::uint32_t four) { OCTO_BYTES(four); }
inline Bytes max(const Bytes& a, const Bytes& b) { OCTO_BYTES(a.v[i] > b.v[i] ? a.v[i] : b.v[i]); }
inline Bytes operator-(const Bytes& a, const Bytes& b) {
  const Bytes larger = max(a, b);
  OCTO_BYTES(larger.v[i] - b.v[i]);
}
inline Bytes operator+(const Bytes& a, const Bytes& b) {
  const Bytes room = each<Bytes>([&](unsigned i) { return static_cast<std::uint8_t>(~a.v[i]); });
  OCTO_BYTES(a.v[i] + (b.v[i] < room.v[i] ? b.v[i] : room.v[i]));
}
inline Bytes operator&(const Bytes& a, const Bytes& b) { OCTO_BYTES(a.v[i] & b.v[i]); }
inline Bytes operator|(const Bytes& a, const Bytes& b) { OCTO_BYTES(a.v[i] | b.v[i]); }
inline Bytes is_zero(const Bytes& a) { OCTO_BYTES(a.v[i] == 0 ? 0xFF : 0); }
inline int greatest(const Bytes& a) {
  std::uint8_t most = 0;
  for (std::uint8_t lane : a.v) most = lane > most ? lane : most;
  return most;
}

#undef OCTO_FLOATS
#undef OCTO_BYTES

}  // namespace octo::portable
