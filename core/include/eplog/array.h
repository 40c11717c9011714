// An open array: a block device made of SSDs and log devices, served by a thread of its own.
//
//   #include <eplog/array.h>
//
//   bool write_once(const eplog::ArrayOptions& options, std::span<const std::byte> data) {
//     auto array = eplog::Array::open(options);
//     if (!array || !(*array)->wait_until_started()) return false;
//     eplog::Request write{
//         .operation = eplog::Operation::write, .length = data.size(), .data = data};
//     return (*array)->execute(write) == eplog::Outcome::done && (*array)->close();
//   }
//
// Every method may be called from any thread. Those that return a Result block.
#pragma once

#include <eplog/environment.h>
#include <eplog/options.h>
#include <eplog/request.h>
#include <eplog/result.h>
#include <eplog/status.h>

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace eplog {

// Only those who write a layer need <eplog/layer.h>.
class Blocks;
class Layer;
template <typename T>
class Task;
using LayerFactory = std::function<std::unique_ptr<Layer>(Blocks&)>;
// Work for a started layer. The function object and the layer both outlast the task.
using LayerCall = std::function<Task<void>(Layer&)>;

struct OpenOptions {
  // Recover in memory only, and write to no device.
  bool read_only = false;
  // While faulted, look for the members every few seconds and start when enough are back. This
  // stops short of hiding a loss: if acknowledged writes were not yet durable at the fault, the
  // array waits for clear().
  bool retry = false;
  // Start even if part of the log is gone for good, which may take back flushed writes.
  bool accept_loss = false;
  // Called on the array's thread. It must not block or call the array.
  std::function<void(const Event&)> on_event;
  // Open the array as a key-value store, served by this layer. An empty LUN becomes a store for
  // good; one that holds data does not start. Without it, a store is refused...
  LayerFactory store;
  // ...unless the caller only wants to look after the array. A store's blocks stay out of reach.
  bool any_contents = false;
  // With read_only: load no more than status() needs, and refuse every request as invalid.
  bool status_only = false;
};

class Array {
 public:
  // Takes the devices and reads their labels, which lasts a few member timeouts at most, or twelve
  // if none answers. Recovery goes on in the background. An array with too few members opens, as
  // faulted. A null environment means linux_environment(). The array's threads block all signals.
  static Result<std::unique_ptr<Array>> open(ArrayOptions options, OpenOptions how = {},
                                             std::unique_ptr<Environment> environment = nullptr);

  // Closes the array if close() has not.
  virtual ~Array() = default;

  [[nodiscard]] virtual const Identity& identity() const = 0;
  [[nodiscard]] virtual ArrayState state() const = 0;  // Does not block.
  // Fails with the cause if the array is faulted.
  virtual Result<> wait_until_started() = 0;
  virtual Status status() = 0;

  // Queues requests without blocking. Each comes back from reap(), exactly once.
  virtual void submit(std::span<Request* const> requests) = 0;
  // An eventfd that becomes readable when reap() has something to return. reap() resets it.
  [[nodiscard]] virtual int completion_fd() const = 0;
  // Appends finished requests to `finished`, without blocking.
  virtual void reap(std::vector<Request*>& finished) = 0;
  // Runs one request and waits for it. It does not pass through reap().
  virtual Outcome execute(Request& request) = 0;

  // Runs `work` on the layer that OpenOptions::store made, without blocking. `done` follows, on the
  // array's thread, with an error if the array was not running and `work` was left out.
  virtual void call_store(LayerCall work, std::function<void(Result<>)> done) = 0;

  // These two do not block. They hold for requests submitted afterwards, until the array closes.
  virtual void set_cache_mode(CacheMode mode) = 0;
  virtual void set_commit_options(CommitOptions options) = 0;

  // Commits the parity of every write acknowledged so far.
  virtual Result<> commit() = 0;
  // Commits, then writes a full checkpoint.
  virtual Result<> checkpoint() = 0;

  // Starts checking and repairing all live data, parity, log and metadata, unless that is under
  // way already. status() shows the progress and then the report. A scrub resumes after a restart.
  virtual Result<> start_scrub() = 0;
  // Puts the device at `new_path` in the place of the member at `old_path`, and starts its rebuild.
  // The paths may be equal. An empty `old_path` names a missing member that has no path. The new
  // device must be blank or a former member of this array, unless `force` is set. Returns once the
  // labels name it; from then on the array's options must list it.
  virtual Result<> start_replace(const std::string& old_path, const std::string& new_path,
                                 bool force) = 0;
  // Waits until no rebuild or scrub is under way. Fails if one was cut short.
  virtual Result<> wait_for_repairs() = 0;
  // Takes a member out of service, unless the array cannot do without it. To bring it back, replace
  // it with itself.
  virtual Result<> offline(const std::string& path) = 0;
  // Zeroes the error counts. A faulted array is started afresh from its devices.
  virtual Result<> clear() = 0;

  // Finishes the requests under way, commits, and releases the devices. Calls that are waiting for
  // a repair, and later ones, fail. Finished requests can still be reaped.
  virtual Result<> close() = 0;

  // The rest have bodies, so that a program's own subclass, such as a mock, need not know them.

  // Gives up the scrub under way, if any. What it has repaired stays so; it leaves no report.
  virtual Result<> stop_scrub() { return unsupported(); }
  // Holds at once, also for a rebuild or scrub under way, until the array closes. Does not block.
  virtual void set_repair_options(RepairOptions /*options*/) {}
  // The device must be fit for start_replace(), and takes over at once if a member is lost. With
  // `force`, what it holds is erased now. From then on the array's options must list it.
  virtual Result<> add_spare(Role /*role*/, const std::string& /*path*/, bool /*force*/) {
    return unsupported();
  }
  // Fails unless status() lists it among the spares.
  virtual Result<> remove_spare(const std::string& /*path*/) { return unsupported(); }

 private:
  static Result<> unsupported() { return failure(ErrorCode::unsupported, "this array cannot"); }
};

}  // namespace eplog
