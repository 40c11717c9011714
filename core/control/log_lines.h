// Fitting a message to a log whose lines are short.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace eplog::control {

// Breaks "SUBJECT: TEXT" between words into lines of at most `width` bytes. The later ones start
// with "SUBJECT: ... ", so that a search for an array finds all that was said of it. Only a word
// that fits no line is cut, between characters.
std::vector<std::string> log_lines(std::string_view message, std::size_t width);

}  // namespace eplog::control
