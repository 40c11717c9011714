// eplogctl targets-conf: the block that makes tgt serve an array at boot.
#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>

#include "cli/command.h"
#include "cli/members.h"
#include "cli/output.h"
#include "config/config.h"
#include "config/values.h"

namespace eplog::cli {
namespace {

// tgt-admin hands these words to a shell, and tgtadm splits them at commas.
Result<> check_for_tgt(const std::string& text, std::string_view punctuation,
                       std::string_view remedy) {
  const auto is_safe = [&](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || (c & 0x80) != 0 ||
           punctuation.find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_safe)) return {};
  return failure(ErrorCode::invalid, fmt::format("tgt-admin cannot take '{}', which may have only "
                                                 "letters, digits and any of '{}'{}",
                                                 text, punctuation, remedy));
}

std::string default_iqn(std::string name) {
  for (char& c : name) c = c == '_' ? '-' : static_cast<char>(std::tolower(c));
  return "iqn.2026-01.local.eplog:" + name;
}

bool is_initiator_name(const std::string& text) {
  return text.starts_with("iqn.") || text.starts_with("eui.") || text.starts_with("naa.");
}

// tgt takes any text for an address, and then admits nobody by it. That goes for a network of one
// address, too.
Result<std::string> address_for_tgt(const std::string& text) {
  if (text == "ALL") return text;
  const std::size_t slash = text.find('/');
  const std::string address = text.substr(0, slash);
  const bool is_ipv6 = address.find(':') != std::string::npos;
  in6_addr parsed{};
  if (::inet_pton(is_ipv6 ? AF_INET6 : AF_INET, address.c_str(), &parsed) != 1) {
    return failure(ErrorCode::invalid,
                   fmt::format("--allow '{}': give an address such as 192.0.2.10, a network such "
                               "as 192.0.2.0/24, an initiator's name (iqn., eui. or naa.), or ALL",
                               text));
  }
  const unsigned all_bits = is_ipv6 ? 128 : 32;
  const std::uint64_t bits = slash == std::string::npos
                                 ? all_bits
                                 : config::parse_count(text.substr(slash + 1)).value_or(0);
  if (bits == 0 || bits > all_bits) {
    return failure(ErrorCode::invalid,
                   fmt::format("--allow '{}': write 1 to {} after the slash, or ALL for everybody",
                               text, all_bits));
  }
  return bits == all_bits ? address : fmt::format("{}/{}", address, bits);
}

void print_target(const std::string& iqn, const std::string& config_path,
                  const std::vector<std::string>& initiators) {
  fmt::print(R"(<target {}>
    <backing-store "{}">
        bs-type eplog
        # Or tgt-admin skips the LUN while any program has the config file open.
        allow-in-use yes
    </backing-store>
)",
             iqn, config_path);
  if (std::ranges::all_of(initiators, is_initiator_name)) {
    fmt::print(
        R"(    # Add a line for each host or network. With no such line, everybody may log in.
    initiator-address 127.0.0.1
)");
  }
  for (const std::string& initiator : initiators) {
    fmt::print("    initiator-{} {}\n", is_initiator_name(initiator) ? "name" : "address",
               initiator);
  }
  fmt::print(R"(    # tgt's defaults throttle large writes.
    MaxRecvDataSegmentLength 262144
    FirstBurstLength 262144
    MaxBurstLength 1048576
    InitialR2T No
</target>
)");
}

}  // namespace

Result<Exit> run_targets_conf(const Arguments& arguments) {
  const auto config = config::load(arguments.config);
  if (!config) return failure(config.error());
  const std::string path = absolute_path(arguments.config);
  const std::string iqn = arguments.iqn.empty() ? default_iqn(config->array.name) : arguments.iqn;
  Result<> checked =
      check_for_tgt(path, "/._-+@: ", "; name it by a plainer symbolic link").and_then([&] {
        return check_for_tgt(iqn, ".-:", "");
      });
  std::vector<std::string> initiators = arguments.initiators;
  for (std::string& initiator : initiators) {
    checked = checked.and_then([&] {
      if (is_initiator_name(initiator)) return check_for_tgt(initiator, ".-:/", "");
      return address_for_tgt(initiator).map([&](const std::string& text) { initiator = text; });
    });
  }
  if (!checked) return failure(checked.error());

  print_target(iqn, path, initiators);
  return Exit::ok;
}

}  // namespace eplog::cli
