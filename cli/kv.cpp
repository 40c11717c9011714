// eplogctl kv: one operation on a key-value store, which is opened for it and closed again.
#include <eplog/kv.h>
#include <eplog/provision.h>
#include <fmt/core.h>

#include <charconv>
#include <cstdio>
#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/command_events.h"
#include "cli/discovery.h"
#include "cli/output.h"
#include "config/config.h"
#include "control/run_directory.h"
#include "io/system.h"

namespace eplog::cli {
namespace {

struct KvInput {
  std::string key;
  std::string value;
  bool json = false;
};

Result<> print_value(kv::Store& store, const KvInput& input) {
  return store.get(input.key).map([](const std::string& value) {
    (void)std::fwrite(value.data(), 1, value.size(), stdout);  // main() checks the stream.
  });
}

Result<> print_usage(kv::Store& store, const KvInput& input) {
  const Result<kv::Usage> usage = store.usage();
  if (!usage) return failure(usage.error());
  if (input.json) {
    print_json({{"keys", usage->keys},
                {"used_bytes", usage->used_bytes},
                {"capacity_bytes", usage->capacity_bytes},
                {"max_value_bytes", usage->max_value_bytes},
                {"damaged", usage->damaged},
                {"unreadable_bytes", usage->unreadable_bytes}});
  } else {
    print_field("keys", std::to_string(usage->keys));
    print_field("used", size_text(usage->used_bytes) + " of " + size_text(usage->capacity_bytes));
    print_field("values", fmt::format("up to {} bytes", usage->max_value_bytes));
    if (usage->unreadable_bytes > 0) {
      print_field(usage->damaged ? "damaged" : "erased", size_text(usage->unreadable_bytes));
    }
  }
  if (!usage->damaged) return {};
  return failure(ErrorCode::damaged, "pairs are lost; `eplogctl kv repair` lets the store go on");
}

enum class Takes : std::uint8_t { nothing, key, key_and_value };
enum class Effect : std::uint8_t { none, changes, erases_damage, makes_store };

struct KvAction {
  std::string_view name;
  Takes takes;
  Effect effect;
  Result<> (*run)(kv::Store& store, const KvInput& input);
};

constexpr std::array kKvActions{
    KvAction{"set", Takes::key_and_value, Effect::makes_store,
             [](kv::Store& store, const KvInput& in) { return store.set(in.key, in.value); }},
    KvAction{"update", Takes::key_and_value, Effect::changes,
             [](kv::Store& store, const KvInput& in) { return store.update(in.key, in.value); }},
    KvAction{"delete", Takes::key, Effect::changes,
             [](kv::Store& store, const KvInput& in) { return store.remove(in.key); }},
    KvAction{"get", Takes::key, Effect::none, print_value},
    KvAction{"info", Takes::nothing, Effect::none, print_usage},
    KvAction{"repair", Takes::nothing, Effect::erases_damage, print_usage},
};

// Empty if the arguments suit the action.
std::string_view misuse_of(const KvAction& action, const Arguments& given) {
  const bool takes_key = action.takes != Takes::nothing;
  if (takes_key != given.key.has_value()) return takes_key ? "needs a KEY" : "takes no KEY";
  if (given.value && action.takes != Takes::key_and_value) return "takes no VALUE";
  if (given.json && takes_key) return "has no JSON to print";
  if (given.accept_data_loss == (action.effect == Effect::erases_damage)) return {};
  return given.accept_data_loss ? "does not take --accept-data-loss"
                                : "erases damaged pairs for good; add --accept-data-loss";
}

Result<std::string> bytes_from_hex(std::string_view digits) {
  std::string bytes;
  for (; !digits.empty(); digits.remove_prefix(2)) {
    const std::string_view two = digits.substr(0, 2);
    std::uint8_t byte = 0;
    if (std::from_chars(two.begin(), two.end(), byte, 16).ptr - two.begin() != 2) {
      return failure(ErrorCode::invalid,
                     "with --hex-key, write two hexadecimal digits for each byte");
    }
    bytes.push_back(static_cast<char>(byte));
  }
  return bytes;
}

Result<std::string> read_standard_input() {
  std::string bytes;
  if (read_up_to(STDIN_FILENO, kv::kMaxValueBytes + 1, bytes)) return bytes;
  return system_failure("cannot read standard input");
}

// Bad input is refused before the array is opened, which could make it a store for good.
Result<KvInput> input_for(const KvAction& action, const Arguments& given) {
  if (!given.key) return KvInput{.json = given.json};
  const Result<std::string> key = given.hex_key ? bytes_from_hex(*given.key) : *given.key;
  if (!key) return failure(key.error());
  if (const Result<> valid = kv::validate_pair(*key, {}); !valid) return failure(valid.error());
  const bool piped = action.takes == Takes::key_and_value && !given.value;
  const Result<std::string> value = piped ? read_standard_input() : given.value.value_or("");
  if (!value) return failure(value.error());
  return kv::validate_pair(*key, *value).map([&] { return KvInput{*key, *value}; });
}

bool is_store(const ArrayOptions& options) {
  return std::ranges::any_of(options.ssds, [](const std::string& path) {
    const Result<LabelReport> label = examine(path);
    return label && label->identity.contents == Contents::store;
  });
}

Result<kv::Store> open_store(const KvAction& action, const config::Config& config,
                             CommandEvents& events) {
  if (const Result<> stopped = require_stopped(config.path); !stopped) {
    return failure(stopped.error());
  }
  const bool writes = action.effect == Effect::makes_store ||
                      (action.effect != Effect::none && is_store(config.array));
  const control::OpeningLock lock(config.path);
  return kv::Store::open(config.array, {.read_only = !writes,
                                        .forget_damaged = action.effect == Effect::erases_damage,
                                        .on_event = writes ? events.handler() : nullptr});
}

}  // namespace

Result<Exit> run_kv(const Arguments& arguments) {
  const auto* const action = std::ranges::find(kKvActions, arguments.action, &KvAction::name);
  const std::string_view misuse = action == kKvActions.end()
                                      ? "is unknown; use set, get, update, delete, info or repair"
                                      : misuse_of(*action, arguments);
  if (!misuse.empty()) return wrong_usage(fmt::format("kv {} {}", arguments.action, misuse));
  const Result<KvInput> input = input_for(*action, arguments);
  if (!input) return failure(input.error());
  const auto config = config::load(arguments.config);
  if (!config) return failure(config.error());
  CommandEvents events(*config);
  Result<kv::Store> store = open_store(*action, *config, events);
  if (!store) return failure(store.error());
  if (store->array().state() == ArrayState::degraded) {
    complain("warning: the array is degraded; see eplogctl status");
  }

  const Result<> done = action->run(*store, *input).and_then([&] { return store->close(); });
  if (done) return Exit::ok;
  const ErrorCode code = done.error().code;
  if (code != ErrorCode::not_found && code != ErrorCode::damaged) return failure(done.error());
  complain(done.error().message);
  return code == ErrorCode::not_found ? Exit::absent : Exit::damaged;
}

}  // namespace eplog::cli
