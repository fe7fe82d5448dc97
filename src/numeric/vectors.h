/* Vector types and their arithmetic. The including file defines LANES and TARGET. */
#include <stdint.h>
#include <string.h>

/* MinGW's GCC assumes a stack aligned for wide vectors, which Windows does not give (GCC
 * bug 54412). So the assembler is told to make every aligned move an unaligned one. */
#if defined(_WIN32) && !defined(__clang__) && LANES > 4
/* Link-time optimization joins the files, and a macro may be defined only once. */
#define MOVE_ANYWHERE(from, to)                                                          \
  __asm__(".ifndef has_" #from "\n.set has_" #from ", 1\n.macro " #from                  \
          " operands:vararg\n" #to " \\operands\n.endm\n.endif");
MOVE_ANYWHERE(vmovaps, vmovups)
MOVE_ANYWHERE(vmovapd, vmovupd)
MOVE_ANYWHERE(vmovdqa, vmovdqu)
MOVE_ANYWHERE(vmovdqa32, vmovdqu32)
MOVE_ANYWHERE(vmovdqa64, vmovdqu64)
#endif

typedef float Floats __attribute__((vector_size(4 * LANES)));
typedef int32_t Ints __attribute__((vector_size(4 * LANES)));
typedef double Doubles __attribute__((vector_size(4 * LANES)));
typedef double WideDoubles __attribute__((vector_size(8 * LANES)));

#define INLINE static inline __attribute__((always_inline)) TARGET

INLINE Floats load(const float *from) {
  Floats value;
  memcpy(&value, from, sizeof value);
  return value;
}

INLINE Doubles load_doubles(const double *from) {
  Doubles value;
  memcpy(&value, from, sizeof value);
  return value;
}

INLINE void store(float *to, Floats value) {
  memcpy(to, &value, sizeof value);
}

INLINE Floats splat(float value) {
  const Floats zero = {0};
  return value - zero;
}

INLINE Floats keep_where(Ints mask, Floats value) {
  return (Floats)(mask & (Ints)value);
}

INLINE Floats choose(Ints mask, Floats yes, Floats no) {
  return (Floats)((mask & (Ints)yes) | (~mask & (Ints)no));
}

INLINE Floats hold_within(Floats value, float limit) {
  value = choose(value < limit, value, splat(limit));
  return choose(value > -limit, value, splat(-limit));
}

/* exp(z) = 2^k exp(r), with |r| <= log(2) / 2 and a Taylor series: error under 1e-5. */
INLINE Floats vector_exp(Floats z) {
  z = hold_within(z, 20.0F);
  const Ints exponent = __builtin_convertvector(z * 1.44269504F + 127.5F, Ints);
  const Floats r = z - __builtin_convertvector(exponent - 127, Floats) * 0.69314718F;
  Floats series = r * (1.0F / 120) + 1.0F / 24;
  series = series * r + 1.0F / 6;
  series = series * r + 0.5F;
  series = series * r + 1.0F;
  series = series * r + 1.0F;
  return series * (Floats)(exponent << 23);
}

/* 1 / sqrt(x) for positive x: halve and negate the exponent, then two Newton steps. */
INLINE Floats inverse_sqrt(Floats x) {
  Floats root = (Floats)(0x5f375a86 - ((Ints)x >> 1));
  root *= 1.5F - 0.5F * x * root * root;
  return root * (1.5F - 0.5F * x * root * root);
}
