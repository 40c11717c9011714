// One array, reached through its server's socket or, if it is stopped, opened in this process.
// Either way its requests go to control::dispatch().
#pragma once

#include <eplog/array.h>
#include <eplog/result.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "cli/command.h"
#include "cli/command_events.h"
#include "cli/output.h"
#include "control/protocol.h"
#include "control/server.h"

namespace eplog::cli {

class Session {
 public:
  using Work = std::function<Result<Exit>(Session&)>;

  // Runs `work` on the array. A stopped one is started first and closed afterwards, and meanwhile
  // answers other eplogctl processes as a served one does.
  static Result<Exit> run(const std::string& config_path, const Work& work,
                          bool accept_loss = false);

  Result<> request(const control::Words& words);
  Result<Json> status();

  [[nodiscard]] bool served() const { return array_ == nullptr; }
  // The file from which the array was opened, which may not be the copy that the user named.
  [[nodiscard]] const std::string& config_path() const { return config_path_; }

 private:
  Result<> attach(const std::string& socket);
  Result<> start(bool accept_loss);

  std::string config_path_;
  std::string socket_;
  std::optional<CommandEvents> events_;
  std::unique_ptr<Array> array_;
  std::unique_ptr<control::Server> server_;
};

// The array's status. A stopped array is recovered in memory only, and is not kept from a server
// that wants to start it meanwhile.
Result<Json> observe(const std::string& config_path);
// Whether `rescue` would make a stopped array start. It is tried in memory only.
bool starts_with_loss(const std::string& config_path);
// Whether a stopped array would open, if only as faulted.
Result<> try_opening(const config::Config& config);

}  // namespace eplog::cli
