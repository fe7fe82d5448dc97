#define KERNELS kernels_baseline
#define KERNELS_NAME "baseline"
#define LANES 4
#define TARGET
#include "numeric/kernels_body.h"
