/* Linked into a program, it makes floating-point exceptions fatal there. */
#define _GNU_SOURCE
#include <fenv.h>

__attribute__((constructor)) static void enable_traps(void) {
  feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
}
