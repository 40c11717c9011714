#include "array/array_thread.h"

#include <sys/eventfd.h>

namespace eplog {
namespace {

// Buffers that a burst took go back after one or two of these.
constexpr Time kTrimInterval = std::chrono::seconds(3);

}  // namespace

ArrayThread::ArrayThread(std::unique_ptr<Environment> environment, ArrayOptions options,
                         OpenOptions how, FileDescriptor completion_event)
    : environment_(std::move(environment)),
      loop_(*environment_),
      service_(loop_, std::move(options), std::move(how)),
      busy_(loop_),
      completion_event_(std::move(completion_event)) {}

// New requests are taken between polling and running what is ready, so that those which arrive
// while the devices work all join one batch.
void ArrayThread::run(const std::function<void(bool lingers)>& on_finished) {
  while (true) {
    const bool finishing = start_queued_work();
    loop_.run_ready();
    publish_state();
    hand_back();
    if (finishing && busy_.inside() == 0) break;
    plan_trim();
    loop_.poll();
  }
  on_finished(loop_.has_pending_io());
  while (loop_.has_pending_io()) loop_.turn();
}

bool ArrayThread::start_queued_work() {
  bool finishing = false;
  {
    const std::lock_guard lock(inbox_mutex_);
    starting_.swap(inbox_);
    finishing = finishing_;
  }
  for (const Work& work : starting_) {
    if (Request* const* request = std::get_if<Request*>(&work)) {
      serve(*request, busy_.enter());
    } else {
      std::get<Call>(work)(service_, busy_.enter());
    }
  }
  starting_.clear();
  return finishing;
}

// Only while there is something to give back, so an idle array soon stops waking.
void ArrayThread::plan_trim() {
  if (trim_planned_ || !loop_.buffers().has_surplus()) return;
  trim_planned_ = true;
  loop_.call_at(loop_.now() + kTrimInterval, [this] {
    trim_planned_ = false;
    loop_.buffers().trim();
  });
}

Detached ArrayThread::serve(Request* request, [[maybe_unused]] Gate::Pass pass) {
  co_await service_.execute(*request);
  served_.push_back(request);
}

void ArrayThread::submit(std::span<Request* const> requests) {
  {
    const std::lock_guard lock(inbox_mutex_);
    inbox_.insert(inbox_.end(), requests.begin(), requests.end());
  }
  environment_->wake();
}

void ArrayThread::post(Call call) {
  {
    const std::lock_guard lock(inbox_mutex_);
    inbox_.emplace_back(std::move(call));
  }
  environment_->wake();
}

void ArrayThread::finish() {
  const std::lock_guard lock(inbox_mutex_);
  finishing_ = true;
  environment_->wake();
}

// The eventfd is set after the outbox is filled and cleared before it is emptied, so no completion
// goes unannounced. Neither happens under the lock, which the woken thread needs at once.
void ArrayThread::hand_back() {
  if (served_.empty()) return;
  bool was_empty = false;
  {
    const std::lock_guard lock(outbox_mutex_);
    was_empty = outbox_.empty();
    outbox_.insert(outbox_.end(), served_.begin(), served_.end());
  }
  served_.clear();
  if (was_empty) eventfd_write(completion_event_.get(), 1);
}

void ArrayThread::reap(std::vector<Request*>& finished) {
  eventfd_t count = 0;
  eventfd_read(completion_event_.get(), &count);
  const std::lock_guard lock(outbox_mutex_);
  finished.insert(finished.end(), outbox_.begin(), outbox_.end());
  outbox_.clear();
}

}  // namespace eplog
