#include "numeric/kernels.h"

#ifdef HAS_WIDE_KERNELS
#define KERNELS kernels_avx2
#define KERNELS_NAME "avx2"
#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#include "numeric/kernels_body.h"
#endif
