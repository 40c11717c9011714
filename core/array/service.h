// What hosts and administrators can ask of an array, on one loop.
//
// This is eplog::Array without the thread; its methods mean what theirs do in <eplog/array.h>. The
// simulator drives it directly. Once open() has succeeded, close() must finish before destruction.
#pragma once

#include <eplog/array.h>
#include <eplog/async/loop.h>
#include <eplog/async/task.h>

#include <string>

#include "array/supervisor.h"

namespace eplog {

class Service {
 public:
  Service(Loop& loop, ArrayOptions options, OpenOptions how, const Limits& limits = {})
      : options_(std::move(options)),
        how_(std::move(how)),
        limits_(limits),
        supervisor_(loop, options_, how_, limits_) {}

  Task<Result<Identity>> open() { return supervisor_.open(); }
  Task<Result<>> wait_until_started() { return supervisor_.wait_until_started(); }
  Task<Result<>> close() { return supervisor_.close(); }

  Task<> execute(Request& request);
  Task<Result<>> call_store(LayerCall work);

  [[nodiscard]] ArrayState state() const { return supervisor_.state(); }
  [[nodiscard]] Status status() const { return supervisor_.status(); }
  [[nodiscard]] const Limits& limits() const { return limits_; }
  void set_cache_mode(CacheMode mode);
  void set_commit_options(CommitOptions options);
  void set_repair_options(RepairOptions options);

  Task<Result<>> commit();
  Task<Result<>> checkpoint();
  Task<Result<>> start_scrub();
  Task<Result<>> stop_scrub();
  Task<Result<>> start_replace(std::string old_path, std::string new_path, bool force);
  Task<Result<>> wait_for_repairs();
  Task<Result<>> offline(std::string path);
  Task<Result<>> add_spare(Role role, std::string path, bool force);
  Task<Result<>> remove_spare(std::string path);
  Task<Result<>> clear();

  // Commits, then checks that every slot is either free or named by the map, exactly once, and
  // has the layer check itself. Nothing may be written meanwhile.
  Task<Result<>> audit();

 private:
  [[nodiscard]] RunningArray& running() const { return *supervisor_.running(); }

  ArrayOptions options_;
  OpenOptions how_;
  Limits limits_;
  Supervisor supervisor_;
};

}  // namespace eplog
