#include "control/log_lines.h"

#include <algorithm>

namespace eplog::control {
namespace {

std::size_t character_start(std::string_view text, std::size_t index) {
  const std::size_t earliest = index - std::min<std::size_t>(index, 3);
  while (index > earliest && (text[index] & 0xC0) == 0x80) --index;
  return index;
}

}  // namespace

std::vector<std::string> log_lines(std::string_view message, std::size_t width) {
  // Of a long path, the end tells most.
  std::string_view subject = message.substr(0, message.find(": "));
  if (subject.size() > width / 3) {
    subject.remove_prefix(character_start(subject, subject.size() - width / 3));
  }
  std::vector<std::string> lines;
  std::string lead;
  while (lead.size() + message.size() > width) {
    const std::size_t room = width - lead.size();
    const std::size_t space = message.rfind(' ', room);
    const bool at_space = space != std::string_view::npos && space > 0;
    const std::size_t end = at_space ? space : character_start(message, room);
    lines.push_back(lead.append(message.substr(0, end)));
    message.remove_prefix(end + (at_space ? 1 : 0));
    lead = std::string(subject) + ": ... ";
  }
  lines.push_back(lead.append(message));
  return lines;
}

}  // namespace eplog::control
