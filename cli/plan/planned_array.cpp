#include "cli/plan/planned_array.h"

#include <nlohmann/json.hpp>

#include "cli/output.h"
#include "cli/plan/option_reader.h"
#include "cli/session.h"
#include "config/config.h"
#include "config/values.h"
#include "control/run_directory.h"

namespace eplog::cli {
namespace {

constexpr std::uint64_t kAssumedLogBytes = std::uint64_t{1} << 40;
// Until there are this many writes, or enough for half a small LUN, labels and checkpoints can
// outweigh them in the write ratio.
constexpr std::uint64_t kTellingWriteBytes = 1 << 30;

// Keeps a number from being cut short on its way to validate(), which knows the true limits.
auto bounded(Result<std::uint64_t> (*parse)(std::string_view), std::uint64_t most) {
  return [=](std::string_view text) {
    Result<std::uint64_t> number = parse(text);
    if (!number || *number <= most) return number;
    return Result<std::uint64_t>(
        failure(ErrorCode::invalid, "the most is " + std::to_string(most)));
  };
}

Result<PlannedArray> planned_from_options(const Arguments& given) {
  using config::parse_count;
  using config::parse_drive_size;
  using config::parse_size;
  OptionReader in;
  ArrayOptions options{.name = "plan"};
  options.ssds.resize(in.read("--ssds", given.ssds, bounded(parse_count, kMaxSsds), 0U));
  options.parity = in.read("--parity", given.parity, bounded(parse_count, kMaxParity), 0U);
  options.scheme = in.read("--scheme", given.scheme, config::parse_scheme, Scheme::elastic);
  options.logs.resize(in.read("--logs", given.logs, bounded(parse_count, kMaxParity + 1),
                              options.parity + (options.scheme == Scheme::mirror ? 1 : 0)));
  options.chunk_bytes = in.read("--chunk-size", given.chunk_size,
                                bounded(parse_size, kMaxChunkBytes), kMinChunkBytes);
  options.spare_percent =
      in.read("--spare", given.spare, bounded(config::parse_percent, kMaxSparePercent),
              kDefaultSparePercent);
  const auto ssd_bytes = in.read("--ssd-size", given.ssd_size, parse_drive_size, std::uint64_t{0});
  const auto log_bytes = in.read("--log-size", given.log_size, parse_drive_size, kAssumedLogBytes);
  return in.result()
      .and_then([&] { return plan(options, ssd_bytes, options.logs.empty() ? 0 : log_bytes); })
      .map([](const CreateReport& layout) { return PlannedArray{layout}; });
}

// The labels are asked, since the config file need not repeat the geometry or list lost members.
Result<PlannedArray> planned_from_array(const ArrayOptions& options, const Json& status) {
  std::optional<double> ratio;
  const std::uint64_t conventional = number_at(status, "/wear/conventional_bytes");
  if (conventional >= std::min(kTellingWriteBytes, number_at(status, "/size_bytes") / 2)) {
    ratio = static_cast<double>(number_at(status, "/wear/ssd_bytes")) /
            static_cast<double>(conventional);
  }
  for (const Json& member : status.at("members")) {
    if (text_at(member, "/state") != "online") continue;
    if (const auto layout = plan_of_member(options, text_at(member, "/path"))) {
      return PlannedArray{*layout, ratio};
    }
  }
  return failure(ErrorCode::io, "no member's label can be read; see eplogctl status");
}

Result<PlannedArray> planned_from_config(const std::string& path) {
  const auto config = config::load(path);
  if (!config) return failure(config.error());
  const Result<Json> status = observe(path);
  if (status) return planned_from_array(config->array, *status);
  if (status.error().code != ErrorCode::not_found) return failure(status.error());
  return config::check_devices(*config)
      .and_then([&] {
        const control::OpeningLock lock(config->path);
        return create(config->array, {.force = true, .dry_run = true});
      })
      .map([](const CreateReport& layout) { return PlannedArray{layout}; });
}

}  // namespace

std::string_view misuse_of_plan(const Arguments& given) {
  if (given.config.empty()) {
    if (given.ssds && given.parity && given.ssd_size) return {};
    return "give a config file, or --ssds, --parity and --ssd-size";
  }
  if (given.ssds || given.parity || given.logs || given.scheme || given.ssd_size ||
      given.log_size || given.chunk_size || given.spare) {
    return "the config file gives the geometry and the sizes; leave out one or the other";
  }
  return {};
}

Result<PlannedArray> find_planned_array(const Arguments& given) {
  return given.config.empty() ? planned_from_options(given) : planned_from_config(given.config);
}

}  // namespace eplog::cli
