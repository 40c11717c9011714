// What the kernel has counted of a process.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string>

namespace eplog::test {

// AddressSanitizer's heap takes the place of glibc's, and has its own ideas of what to keep.
inline constexpr bool kTgtdIsSanitized = sizeof SANITIZER_RUNTIME_PATH > 1;

std::uint64_t resident_bytes(pid_t process);
std::uint64_t page_faults(pid_t process);
// How often its threads of this name have gone to sleep. There must be one.
std::uint64_t sleeps(pid_t process, const std::string& thread_name);

}  // namespace eplog::test
