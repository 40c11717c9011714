// Words and tables for people. Whatever is printed here has its control characters escaped.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "control/status_json.h"

namespace eplog::cli {

using control::Json;

void print_line(std::string_view text);
void print_field(std::string_view name, std::string_view text);  // "   state: online"
void print_json(const Json& json);
void print_json_line(const Json& json);  // For one of several reports.
void complain(std::string_view text);    // On standard error.

using Row = std::vector<std::string>;
// `alignment` has an 'l' or an 'r' for each column.
void print_table(const std::vector<Row>& rows, std::string_view alignment,
                 std::string_view indent = "");

std::string size_text(std::uint64_t bytes);                       // "1.50 GiB"
std::string time_text(std::uint64_t seconds);                     // "2h 05m"
std::string counted(std::uint64_t count, std::string_view noun);  // "2 chunks"
std::string percent_text(std::uint64_t part, std::uint64_t whole);
std::string geometry_text(const Json& identity);  // "elastic, 4+2 SSDs, 2 log devices, ..."
std::string extent_text(const Json& extent);

// Quoted if need be, for a command that the reader is to type.
std::string shell_word(std::string_view text);

// A field of a status, by its JSON pointer: number_at(status, "/host/writes").
std::uint64_t number_at(const Json& json, const std::string& pointer);
std::string text_at(const Json& json, const std::string& pointer);

}  // namespace eplog::cli
