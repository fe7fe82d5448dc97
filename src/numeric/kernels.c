#include "numeric/kernels.h"

extern const Kernels kernels_baseline, kernels_avx2, kernels_avx512;

const Kernels *kernels = &kernels_baseline;

const Kernels *available_kernels(int index) {
#ifdef HAS_WIDE_KERNELS
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (index == 1 && has_avx2)
    return &kernels_avx2;
  if (index == 2 && has_avx2 && __builtin_cpu_supports("avx512f"))
    return &kernels_avx512;
#endif
  return index == 0 ? &kernels_baseline : NULL;
}

void kernels_init(void) {
  for (int index = 0; available_kernels(index); index++)
    kernels = available_kernels(index);
}
