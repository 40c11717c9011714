#include "control/names.h"

#include <fmt/core.h>

namespace eplog::control {
namespace {

// The length of the printable UTF-8 character at the start of `text`, or 0.
std::size_t printable_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return lead >= ' ' && lead != 0x7F ? 1 : 0;
  std::size_t length = 2;
  char32_t lowest = 0xA0;  // Below are overlong forms and the C1 controls.
  if (lead >= 0xF0) {
    length = 4;
    lowest = 0x10000;
  } else if (lead >= 0xE0) {
    length = 3;
    lowest = 0x800;
  }
  if (lead < 0xC0 || lead > 0xF4 || text.size() < length) return 0;
  char32_t code = lead & (0x7FU >> length);
  for (const char next : text.substr(1, length - 1)) {
    if ((next & 0xC0) != 0x80) return 0;
    code = code << 6 | (next & 0x3F);
  }
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code >= lowest && code <= 0x10FFFF && !surrogate ? length : 0;
}

}  // namespace

std::string_view name_of(ArrayState state) {
  switch (state) {
    case ArrayState::starting:
      return "starting";
    case ArrayState::online:
      return "online";
    case ArrayState::degraded:
      return "degraded";
    case ArrayState::faulted:
      return "faulted";
  }
  return "unknown";
}

std::string_view name_of(MemberState state) {
  switch (state) {
    case MemberState::online:
      return "online";
    case MemberState::rebuilding:
      return "rebuilding";
    case MemberState::missing:
      return "missing";
    case MemberState::stale:
      return "stale";
    case MemberState::failed:
      return "failed";
    case MemberState::offline:
      return "offline";
  }
  return "unknown";
}

std::string_view name_of(Role role) { return role == Role::ssd ? "ssd" : "log"; }

std::string_view name_of(Scheme scheme) { return scheme == Scheme::mirror ? "mirror" : "elastic"; }

std::string_view name_of(Contents contents) {
  if (contents == Contents::store) return "kv-store";
  return contents == Contents::deduplicated_lun ? "dedup-lun" : "lun";
}

std::string_view name_of(CacheMode mode) {
  switch (mode) {
    case CacheMode::write_through:
      return "write-through";
    case CacheMode::write_back:
      return "write-back";
    case CacheMode::buffered:
      return "buffered";
  }
  return "unknown";
}

std::string_view name_of(EventKind kind) {
  switch (kind) {
    case EventKind::started:
      return "started";
    case EventKind::faulted:
      return "faulted";
    case EventKind::member_failed:
      return "member_failed";
    case EventKind::rebuild_started:
      return "rebuild_started";
    case EventKind::rebuild_done:
      return "rebuild_done";
    case EventKind::scrub_done:
      return "scrub_done";
    case EventKind::scrub_found_damage:
      return "scrub_found_damage";
    case EventKind::member_paused:
      return "member_paused";
    case EventKind::member_slow:
      return "member_slow";
    case EventKind::data_lost:
      return "data_lost";
  }
  return "unknown";
}

std::string name_of(const Uuid& uuid) {
  std::string text;
  for (std::size_t i = 0; i < uuid.size(); ++i) {
    if (i == 4 || i == 6 || i == 8 || i == 10) text += '-';
    text += fmt::format("{:02x}", uuid[i]);
  }
  return text;
}

std::string utc_text(std::time_t time) {
  std::tm parts{};
  gmtime_r(&time, &parts);
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%FT%TZ", &parts)};
}

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = printable_length(text);
    result += length > 0 ? std::string(text.substr(0, length))
                         : fmt::format("\\x{:02x}", static_cast<unsigned char>(text.front()));
    text.remove_prefix(length > 0 ? length : 1);
  }
  return result;
}

}  // namespace eplog::control
