#include "cli/command.h"
#include "cli/output.h"

namespace eplog::cli {

std::vector<Command> all_commands() {
  using A = Arguments;
  const Parameter config{"CONFIG", &A::config, "The array's name, or its config file", true};
  const Parameter configs{"CONFIG", &A::configs,
                          "Names or config files; by default, every known array"};
  const Parameter member{"DEVICE", &A::device, "The member's path, or the last part of that", true};
  const Parameter json{"--json", &A::json, "Print JSON"};
  const Parameter no_wait{"--no-wait", &A::no_wait, "Return once it has begun"};
  const char* const accept_loss =
      "Go on without a lost part of the log; this can undo flushed writes";

  // clang-format off
  return {
    {"plan", run_plan, "Estimate capacity, memory and mean time to data loss, beside RAID",
     {{"CONFIG", &A::config, "An array's config file, instead of the next eight options"},
      {"--ssds", &A::ssds, "How many SSDs, parity included"},
      {"--parity", &A::parity, "How many devices may fail"},
      {"--ssd-size", &A::ssd_size, "Of each SSD, such as 3.84TB"},
      {"--scheme", &A::scheme, "elastic or mirror (elastic)"},
      {"--logs", &A::logs, "How many log devices (the fewest that the scheme uses)"},
      {"--log-size", &A::log_size, "Of each log device (1TiB)"},
      {"--chunk-size", &A::chunk_size, "Of a chunk (4KiB)"},
      {"--spare", &A::spare, "SSD space kept for new versions (10%)"},
      {"--ssd-failure-rate", &A::ssd_failure_rate, "A year, under conventional RAID (1%)"},
      {"--log-failure-rate", &A::log_failure_rate, "A year (as the SSDs')"},
      {"--ssd-rebuild-time", &A::ssd_rebuild_time, "From failure to rebuilt (a full SSD at 100 MB/s)"},
      {"--log-rebuild-time", &A::log_rebuild_time, "From failure to replaced (as the SSDs')"},
      {"--write-ratio", &A::write_ratio, "SSD writes against conventional RAID's (measured, or 0.5)"},
      json}},
    {"create", run_create, "Make a new array on the config file's devices",
     {config, json,
      {"-n,--dry-run", &A::dry_run, "Print capacity, memory need and tolerance; write nothing"},
      {"-f,--force", &A::force, "Overwrite file systems, partition tables and other arrays"}}},
    {"destroy", run_destroy, "Erase a stopped array's labels, and so lose all its data",
     {config, {"--yes", &A::yes, "Do not ask"}}},
    {"targets-conf", run_targets_conf, "Print the array's block for tgt's targets.conf",
     {config,
      {"--iqn", &A::iqn, "The target's name"},
      {"--allow", &A::initiators, "An address, network or initiator name to admit, or ALL"}}},

    {"list", run_list, "List the arrays of this machine", {configs, json}},
    {"status", run_status, "Show health, what to do about it, progress and members",
     {{"CONFIG", &A::config, "The array's name, or its config file; by default, every known array"},
      json}},
    {"names", run_names, "Print the names of the arrays, or those of one array's devices",
     {{"CONFIG", &A::config, config.help}}},
    {"examine", run_examine, "Show one device's label",
     {{"DEVICE", &A::device, "A block device or file", true}, json}},
    {"scan", run_scan, "Find arrays by their labels, and print a config file for each",
     {{"DEVICE", &A::devices, "Devices, files or folders of them; by default, every block device"},
      {"--array", &A::array, "Only the array with this name or UUID"}, json}},
    {"iostat", run_iostat, "Show traffic, SSD bytes per host byte and log fullness",
     {config,
      {"INTERVAL", &A::interval, "Seconds between reports; without it, totals since the start"},
      {"COUNT", &A::count, "Stop after this many reports"},
      {"--members", &A::members, "Add a line for each member"}, json}},
    {"metrics", run_metrics, "Print metrics in Prometheus's text format",
     {configs, {"-o,--output", &A::output, "Replace this file atomically instead"}}},

    {"commit", run_commit, "Commit the parity of every write so far", {config}},
    {"checkpoint", run_checkpoint, "Commit, then write a full checkpoint", {config}},
    {"set", run_set, "Change commit settings or repair rates, in the array and in its config file",
     {config,
      {"SETTING", &A::settings, "idle=TIME, write_count=NUMBER, min_rate=RATE or max_rate=RATE", true},
      {"--temporary", &A::temporary, "Leave the config file alone"}}},

    {"scrub", run_scrub, "Check and repair all data, parity and metadata",
     {{"CONFIG", &A::config, config.help},
      {"--all", &A::all, "Scrub every served array in turn"},
      {"--stop", &A::stop, "Give up the scrub that is under way"}, no_wait, json}},
    {"replace", run_replace, "Rebuild a member on a new device, and update the config file",
     {config,
      {"OLD", &A::device, member.help, true},
      {"NEW", &A::new_device, "The new device; by default, the one now at OLD's path"},
      {"-f,--force", &A::force, "Overwrite whatever the new device holds"}, no_wait}},
    {"offline", run_offline, "Take a member out of service", {config, member}},
    {"online", run_online, "Bring a member back, and rebuild it", {config, member, no_wait}},
    {"spare", run_spare, "Add or remove a hot spare, and update the config file",
     {{"ACTION", &A::action, "add or remove", true}, config,
      {"DEVICE", &A::device, "The spare", true},
      {"--log", &A::log, "It is to stand in for a log device, not for an SSD"},
      {"-f,--force", &A::force, "Erase whatever the device holds"}}},
    {"relist", run_relist, "Make the config file list the members as they are now", {config}},
    {"wait", run_wait, "Wait until no rebuild or scrub is under way", {config}},
    {"clear", run_clear, "Zero the error counts, and restart a faulted array", {config}},
    {"settle", run_settle, "Wait for the arrays' devices, and check that the arrays would open",
     {configs, {"--timeout", &A::timeout, "Give up after this long (30s)"},
      {"--wait-only", &A::wait_only, "Leave out the check, which reads every device"}}},

    {"export", run_export, "Copy a stopped array's data to an image file",
     {config,
      {"IMAGE", &A::output, "The file to make", true},
      {"-f,--force", &A::force, "Overwrite IMAGE"},
      {"--accept-data-loss", &A::accept_data_loss, accept_loss}, json}},
    {"rescue", run_rescue, "Make an array whose log is gone for good start again",
     {config, {"--accept-data-loss", &A::accept_data_loss, accept_loss, true}}},

    {"kv", run_kv, "Use the array as a key-value store",
     {{"ACTION", &A::action, "set, get, update, delete, info or repair", true}, config,
      {"KEY", &A::key, "1 to 255 bytes"},
      {"VALUE", &A::value, "For set and update; by default, standard input"},
      {"--hex-key", &A::hex_key, "KEY is in hexadecimal"},
      {"--accept-data-loss", &A::accept_data_loss, "Let repair erase damaged pairs"}, json}},

    {"help", nullptr, "Show a command's options and examples",
     {{"COMMAND", &A::action, "By default, list them all"}}},
  };
  // clang-format on
}

Exit wrong_usage(std::string_view problem) {
  complain(problem);
  return Exit::usage;
}

}  // namespace eplog::cli
