#include "numeric/kernels.h"

#ifdef HAS_WIDE_KERNELS
#define KERNELS kernels_avx512
#define KERNELS_NAME "avx512"
#define LANES 16
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#include "numeric/kernels_body.h"
#endif
