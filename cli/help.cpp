#include "cli/help.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <vector>

#include "cli/command.h"
#include "config/ini.h"

namespace eplog::cli {
namespace {

// Each starts with its command.
constexpr auto kExamples = std::to_array<std::string_view>({
    "plan --ssds 8 --parity 2 --ssd-size 3.84TB",
    "plan pool0 --ssd-failure-rate 2%",
    "create --dry-run /etc/eplog/pool0.conf",
    "create pool0",
    "destroy pool0",
    "targets-conf pool0 --allow 192.0.2.0/24 >/etc/tgt/conf.d/pool0.conf",
    "list",
    "names",
    "names pool0",
    "status",
    "status pool0 --json",
    "examine /dev/sdb",
    "scan",
    "scan --array pool0 /dev/disk/by-id >/etc/eplog/pool0.conf",
    "iostat pool0 1 10 --members",
    "metrics --output /var/lib/prometheus/node-exporter/eplog.prom",
    "commit pool0",
    "checkpoint pool0",
    "set pool0 idle=10s write_count=200000",
    "set pool0 --temporary max_rate=50MiB/s",
    "scrub pool0 --no-wait",
    "scrub pool0 --stop",
    "replace pool0 nvme-C /dev/disk/by-id/nvme-G",
    "replace pool0 nvme-C",
    "offline pool0 nvme-A",
    "online pool0 nvme-A",
    "spare add pool0 /dev/disk/by-id/nvme-H",
    "spare add pool0 --log /dev/disk/by-id/ata-C",
    "spare remove pool0 nvme-H",
    "relist pool0",
    "wait pool0",
    "clear pool0",
    "settle pool0 --timeout 0",
    "export pool0 /var/tmp/pool0.img",
    "rescue pool0 --accept-data-loss",
    "kv set store0 colour green",
    "kv get store0 photo >photo.jpg",
    "help replace",
});

// Letters added, left out, changed or swapped.
std::size_t slips_between(std::string_view a, std::string_view b) {
  std::vector slips(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      slips[i][j] = std::max(i, j);
      if (i == 0 || j == 0) continue;
      slips[i][j] = std::min({slips[i - 1][j] + 1, slips[i][j - 1] + 1,
                              slips[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        slips[i][j] = std::min(slips[i][j], slips[i - 2][j - 2] + 1);
      }
    }
  }
  return slips.back().back();
}

}  // namespace

std::string examples_of(std::string_view command) {
  std::string text = "Examples:";
  for (const std::string_view example : kExamples) {
    if (example.substr(0, example.find(' ')) == command) {
      text += fmt::format("\n  eplogctl {}", example);
    }
  }
  return text;
}

std::string no_such_command(const std::string& word) {
  const std::string typed = config::keyword(word);
  std::size_t fewest = typed.size() > 4 ? 2 : 1;
  std::vector<std::string_view> likely;
  for (const Command& command : all_commands()) {
    const std::string name = config::keyword(command.name);
    const bool begun = typed.size() > 1 && name.starts_with(typed);
    const std::size_t slips = begun ? 1 : slips_between(typed, name);
    if (slips < fewest) likely.clear();
    if (slips <= fewest) likely.emplace_back(command.name);
    fewest = std::min(fewest, slips);
  }
  return fmt::format("there is no command '{}'; {}", word,
                     likely.empty() ? "see eplogctl --help"
                                    : fmt::format("did you mean {}?", fmt::join(likely, " or ")));
}

}  // namespace eplog::cli
