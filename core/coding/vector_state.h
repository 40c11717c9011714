#pragma once

namespace eplog {

// ISA-L 2.30 and xxHash return with the upper halves of the vector registers in use. Until they are
// cleared, all SSE code runs at a fraction of its speed.
inline void clear_upper_vector_halves() {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx")) asm volatile("vzeroupper");
#endif
}

}  // namespace eplog
