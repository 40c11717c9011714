// The thread that owns a Service, and the only place where other threads meet it.
//
// Requests and calls go in through one queue and completions come out through another, both in
// batches. Everything else in the library is single-threaded.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <variant>
#include <vector>

#include "array/service.h"
#include "io/file_descriptor.h"

namespace eplog {

class ArrayThread {
 public:
  // Starts a coroutine that holds the pass for as long as it uses the service.
  using Call = std::function<void(Service&, Gate::Pass)>;

  ArrayThread(std::unique_ptr<Environment> environment, ArrayOptions options, OpenOptions how,
              FileDescriptor completion_event);

  // The thread's body. `on_finished` is called once the queues are closed and empty; its argument
  // says that a hung device still has an operation, for which run() then goes on waiting.
  void run(const std::function<void(bool lingers)>& on_finished);

  // From any thread. Nothing follows finish().
  void submit(std::span<Request* const> requests);
  void post(Call call);
  void finish();

  void reap(std::vector<Request*>& finished);
  [[nodiscard]] int completion_fd() const { return completion_event_.get(); }
  [[nodiscard]] ArrayState state() const { return state_; }
  // On the thread, before telling a caller of something that state() must already show.
  void publish_state() { state_ = service_.state(); }

 private:
  using Work = std::variant<Request*, Call>;

  Detached serve(Request* request, Gate::Pass pass);
  bool start_queued_work();
  void hand_back();
  void plan_trim();

  std::unique_ptr<Environment> environment_;
  Loop loop_;
  Service service_;
  Gate busy_;
  std::vector<Work> starting_;
  std::vector<Request*> served_;
  bool trim_planned_ = false;

  std::mutex inbox_mutex_;
  std::vector<Work> inbox_;
  bool finishing_ = false;

  std::mutex outbox_mutex_;
  std::vector<Request*> outbox_;
  FileDescriptor completion_event_;
  std::atomic<ArrayState> state_ = ArrayState::starting;
};

}  // namespace eplog
