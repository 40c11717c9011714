// The words for states, roles and events, as they appear in JSON, metrics and logs.
#pragma once

#include <eplog/status.h>

#include <ctime>
#include <string>
#include <string_view>

namespace eplog::control {

std::string_view name_of(ArrayState state);
std::string_view name_of(MemberState state);
std::string_view name_of(Role role);
std::string_view name_of(Scheme scheme);
std::string_view name_of(Contents contents);
std::string_view name_of(CacheMode mode);
std::string_view name_of(EventKind kind);
std::string name_of(const Uuid& uuid);

std::string utc_text(std::time_t time);  // RFC 3339.

// For a terminal or a log: control characters and invalid UTF-8 become \xNN.
std::string printable(std::string_view text);

}  // namespace eplog::control
