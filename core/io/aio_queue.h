// The operations of all of an array's devices, in one libaio context.
//
// io_submit sleeps when a device's queue is full or a file system has work to do, and a hung disk
// would stop the loop that should time it out. So it is asked not to wait, and what it refuses goes
// through a helper thread, as does all that libaio cannot do.
#pragma once

#include <eplog/environment.h>
#include <libaio.h>

#include <array>
#include <atomic>
#include <deque>
#include <mutex>
#include <vector>

#include "io/helper_thread.h"
#include "io/linux_file.h"

namespace eplog {

struct AioDevice {
  LinuxFile file;
  // Its own, so that one device that hangs holds up no other. A slow discard holds up no transfer.
  HelperThread submitter;
  HelperThread helper;
};

class AioQueue {
 public:
  // What one array takes of the system's fs.aio-max-nr, which is 65,536 by default.
  static constexpr std::size_t kDepth = 512;

  // Takes over the context. Every completion is signalled on the eventfd.
  AioQueue(io_context_t context, int event);
  AioQueue(const AioQueue&) = delete;
  AioQueue& operator=(const AioQueue&) = delete;
  ~AioQueue() { io_destroy(context_); }

  void add(AioDevice& device, Io& io);
  // Runs `job` on the helper, and then returns `io` with the job's result.
  void offload(HelperThread& helper, Io& io, std::function<std::int64_t()> job);

  void submit(std::vector<Io*>& finished);
  void collect(std::vector<Io*>& finished);
  // The kernel would not take everything, and should be asked again soon.
  [[nodiscard]] bool is_backed_up() const { return !waiting_.empty(); }

 private:
  struct Entry {
    AioDevice* device = nullptr;
    Io* io = nullptr;
    iocb block{};
  };

  void prepare(Entry& entry) const;
  void complete(Entry& entry, std::int64_t result, std::vector<Io*>& finished);
  void resubmit_on_helper(Entry& entry);
  void return_from_helper(Io& io, Entry* entry, std::int64_t result);

  io_context_t context_;
  int event_;
  std::deque<std::pair<AioDevice*, Io*>> waiting_;
  std::array<Entry, kDepth> entries_;
  std::vector<Entry*> free_entries_;
  std::array<io_event, 128> events_{};

  std::atomic<bool> helpers_returned_ = false;
  std::mutex helpers_mutex_;
  std::vector<std::pair<Io*, Entry*>> returned_by_helpers_;
};

}  // namespace eplog
