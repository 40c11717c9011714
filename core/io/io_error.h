// Why a device operation failed: what Linux's errno means, or a condition of eplog's own.
#pragma once

#include <cstdint>
#include <string>

namespace eplog {

// In the description of Kind::no_space, by which advice tells that from a broken device.
inline constexpr const char* kStorageIsFull = "the storage behind it is full";

struct IoError {
  enum class Kind : std::uint8_t {
    none,
    medium,       // The device answered, but these sectors are bad or fail their protection.
    link,         // The command or the device got lost on the way. Its cache may be gone too.
    no_space,     // The file system or thin pool behind the device is full.
    resources,    // The kernel did not try. A Drive tries again, and never returns this.
    unsupported,  // The device does not do that.
    device,       // Any other refusal. Linux gives EIO for bad sectors and dead devices alike.
    too_short,    // Not an errno: the device ends before the range does.
    abandoned,    // Not an errno: eplog stopped waiting.
  };

  Kind kind = Kind::none;
  int number = 0;  // The errno, if there is one.

  static IoError from_errno(int number);

  explicit operator bool() const { return kind != Kind::none; }
  [[nodiscard]] std::string describe() const;  // One line for people.
};

inline constexpr IoError kAbandoned{IoError::Kind::abandoned};

}  // namespace eplog
