// What a command of eplogctl is. To add one, write its function and list it in commands.cpp, the
// examples in help.cpp and the man page.
#pragma once

#include <eplog/result.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace eplog::cli {

enum class Exit : std::uint8_t {
  ok = 0,
  error = 1,      // The command could not do its job.
  usage = 2,      // The command line is wrong.
  attention = 3,  // No data is lost, but the array is degraded, starting, or could not be served.
  damaged = 4,    // The array is faulted, or has lost data.
  absent = 5,     // The store has no such key.
};

// Every command's arguments. Each command fills and reads its own.
struct Arguments {
  std::string action;
  std::string config;
  std::vector<std::string> configs;
  std::string device;
  std::vector<std::string> devices;
  std::string new_device;
  std::string output;
  std::string interval;
  std::string count;
  std::string timeout = "30s";
  std::string iqn;
  std::vector<std::string> initiators;
  std::vector<std::string> settings;
  // Empty is a value too for these.
  using Given = std::optional<std::string>;
  Given ssds, parity, logs, scheme, ssd_size, log_size, chunk_size, spare;
  Given ssd_failure_rate, log_failure_rate, ssd_rebuild_time, log_rebuild_time, write_ratio;
  Given array, key, value;
  bool accept_data_loss = false;
  bool all = false;
  bool dry_run = false;
  bool force = false;
  bool hex_key = false;
  bool json = false;
  bool log = false;
  bool members = false;
  bool no_wait = false;
  bool stop = false;
  bool temporary = false;
  bool wait_only = false;
  bool yes = false;
};

struct Parameter {
  const char* name;  // "--flag", or "POSITIONAL".
  std::variant<bool Arguments::*, std::string Arguments::*, Arguments::Given Arguments::*,
               std::vector<std::string> Arguments::*>
      field;
  const char* help;
  bool required = false;
};

struct Command {
  const char* name;
  Result<Exit> (*run)(const Arguments&);  // Null for help, which only the parser can give.
  const char* summary;
  std::vector<Parameter> parameters;
};

std::vector<Command> all_commands();

// Reports a fault in the command line that the parser cannot see.
Exit wrong_usage(std::string_view problem);

// provision.cpp
Result<Exit> run_create(const Arguments& arguments);
Result<Exit> run_destroy(const Arguments& arguments);
Result<Exit> run_examine(const Arguments& arguments);
// maintenance.cpp
Result<Exit> run_commit(const Arguments& arguments);
Result<Exit> run_checkpoint(const Arguments& arguments);
Result<Exit> run_clear(const Arguments& arguments);
Result<Exit> run_set(const Arguments& arguments);
Result<Exit> run_rescue(const Arguments& arguments);
// repair.cpp
Result<Exit> run_scrub(const Arguments& arguments);
Result<Exit> run_replace(const Arguments& arguments);
Result<Exit> run_offline(const Arguments& arguments);
Result<Exit> run_online(const Arguments& arguments);
Result<Exit> run_wait(const Arguments& arguments);
// spare.cpp
Result<Exit> run_spare(const Arguments& arguments);
Result<Exit> run_relist(const Arguments& arguments);
// A file each.
Result<Exit> run_names(const Arguments& arguments);
Result<Exit> run_scan(const Arguments& arguments);
Result<Exit> run_targets_conf(const Arguments& arguments);
Result<Exit> run_settle(const Arguments& arguments);
Result<Exit> run_status(const Arguments& arguments);
Result<Exit> run_list(const Arguments& arguments);
Result<Exit> run_iostat(const Arguments& arguments);
Result<Exit> run_metrics(const Arguments& arguments);
Result<Exit> run_export(const Arguments& arguments);
Result<Exit> run_kv(const Arguments& arguments);
Result<Exit> run_plan(const Arguments& arguments);

}  // namespace eplog::cli
