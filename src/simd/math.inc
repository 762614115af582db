// Included, like the kernels, inside the namespace of one instruction set. Nothing here may call
// a template or inline function from outside it, which the linker could share with other files.

constexpr float kLn2 = 0.69314718f;
constexpr float kBitsPerOctave = 8388608.0f;

inline Floats& operator+=(Floats& a, const Floats& b) { return a = a + b; }
inline Floats abs(const Floats& a) { return keep_bits(a, 0x7FFFFFFF); }

// Within 0.03.
inline Floats rough_log(const Floats& a) {
  return bits_of(a) * (kLn2 / kBitsPerOctave) - 126.957f * kLn2;
}

// Within 1e-5, by the series of atanh.
inline Floats log(const Floats& a) {
  const Floats octave = keep_bits(a, 0x7F800000), centre = octave * 1.41421356f;
  const Floats s = (a - centre) / (a + centre), s2 = s * s;
  return (bits_of(octave) * (1 / kBitsPerOctave) - 126.5f) * kLn2 +
         s * (2.0f + s2 * (0.66666667f + s2 * 0.41f));
}

// Within 0.01 %, for powers from -30 to 30; clipped beyond.
inline Floats exp(const Floats& a) {
  const Floats biased = min(max(a, -30.0f), 30.0f) * (1 / kLn2) + 127.5f;
  const Floats octave = truncate(biased), f = (biased - octave - 0.5f) * kLn2;
  return from_bits(octave * kBitsPerOctave) *
         (1.0f + f * (1.0f + f * (0.5f + f * (0.16766667f + f * 0.04166667f))));
}

// Lane i of out[k] is base[offsets[i] + k].
inline void gather_four(const float* base, const std::int32_t* offsets, Floats* out) {
  const float* starts[kLanes];
  for (int i = 0; i < kLanes; ++i) starts[i] = base + offsets[i];
  gather_four(starts, out);
}
