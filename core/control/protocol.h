// What eplogctl and a server say to each other. It is private to them, and may change.
//
// A connection carries one request and one reply. Each is a list of words that end in a zero byte,
// so any path passes unchanged, and each ends when its sender shuts down its side.
//
//   request: COMMAND ARGUMENT...
//   reply:   "ok" TEXT  |  "error" CODE MESSAGE
#pragma once

#include <eplog/result.h>

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/system.h"

namespace eplog::control {

inline constexpr std::size_t kMaxRequestBytes = 16 << 10;
inline constexpr std::size_t kMaxReplyBytes = 4 << 20;
inline constexpr std::size_t kMaxClients = 32;
// For a client to send its whole request, and again to take its reply.
inline constexpr std::chrono::seconds kClientTimeout{5};

using Words = std::vector<std::string>;

std::string pack(const Words& words);
Words unpack(std::string_view bytes);  // Empty if the last word is cut short.

Words reply_words(const Result<std::string>& reply);

// The path may be longer than a socket address allows.
Result<FileDescriptor> listen_at(const std::string& path);
// ErrorCode::not_found means that no server is there; a dead one may have left its socket.
Result<FileDescriptor> connect_to(const std::string& path);

// No timeout means waiting for as long as the peer lives.
using Timeout = std::optional<std::chrono::milliseconds>;
Result<> send_message(int socket, const Words& words, Timeout timeout);
Result<Words> receive_message(int socket, std::size_t max_bytes, Timeout timeout);

// The client's side of one exchange.
Result<std::string> call(const std::string& socket_path, const Words& request, Timeout timeout);

}  // namespace eplog::control
