#include "numeric/memory.h"

#include <R_ext/Error.h>
#include <R_ext/Memory.h>
#include <stdint.h>
#include <string.h>

void *allocate(size_t count, size_t size) {
  if (size > 0 && count > (SIZE_MAX / 2) / size)
    Rf_error("cannot allocate %.0f items of %.0f bytes", (double)count, (double)size);
  char *block = R_alloc(count * size + 64, 1);
  char *aligned = block + (64 - (uintptr_t)block % 64) % 64;
  memset(aligned, 0, count * size);
  return aligned;
}

void *memory_mark(void) {
  return vmaxget();
}

void memory_release(const void *mark) {
  vmaxset(mark);
}
