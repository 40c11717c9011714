// How libeplog reports failure. Bad media and bad input are values; only its own bugs abort.
#pragma once

#include <cstdint>
#include <string>
#include <tl/expected.hpp>
#include <utility>

namespace eplog {

enum class ErrorCode : std::uint8_t {
  invalid,      // The options or arguments cannot work.
  not_found,    // No such device, member or array.
  busy,         // A device is held by someone else, or the array is still starting.
  occupied,     // A device holds other data; forcing would overwrite it.
  unsupported,  // The array has a newer format or an unknown feature.
  no_memory,    // The array needs more RAM than there is.
  io,           // A device or a system call failed.
  damaged,      // Stored bytes fail their checks, and nothing can restore them.
  faulted,      // More members are lost than the array tolerates.
  stopped,      // The array was closed, or is open read-only.
  no_space,     // A key-value store is full.
};

struct Error {
  ErrorCode code = ErrorCode::invalid;
  std::string message;  // What happened, where, and what to do next. One line, for people.
};

template <typename T = void>
using Result = tl::expected<T, Error>;

inline tl::unexpected<Error> failure(ErrorCode code, std::string message) {
  return tl::unexpected(Error{code, std::move(message)});
}

inline tl::unexpected<Error> failure(Error error) { return tl::unexpected(std::move(error)); }

}  // namespace eplog
