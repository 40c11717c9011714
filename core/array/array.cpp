// eplog::Array: each method runs its twin in Service on the array's thread.

#include <eplog/array.h>
#include <fmt/core.h>
#include <sys/eventfd.h>

#include <cstring>
#include <future>

#include "array/array_thread.h"
#include "io/thread.h"

namespace eplog {
namespace {

template <typename T>
using ServiceCall = std::function<Task<T>(Service&)>;

template <typename T>
Detached answer(ArrayThread& thread, Task<T> task, std::shared_ptr<std::promise<T>> promise,
                [[maybe_unused]] Gate::Pass pass) {
  T result = co_await task;
  thread.publish_state();
  promise->set_value(std::move(result));
}

Task<Outcome> execute_on(Service& service, Request& request) {
  co_await service.execute(request);
  co_return request.outcome;
}

Detached call_store_of(Service& service, LayerCall work, std::function<void(Result<>)> done,
                       [[maybe_unused]] Gate::Pass pass) {
  Task<Result<>> call = service.call_store(std::move(work));
  Result<> result = co_await call;
  done(std::move(result));
}

Task<Status> status_of(Service& service) { co_return service.status(); }

class ThreadedArray final : public Array {
 public:
  explicit ThreadedArray(std::shared_ptr<ArrayThread> state) : state_(std::move(state)) {
    auto finished = std::make_shared<std::promise<bool>>();
    lingers_ = finished->get_future();
    thread_ = start_thread("eplog", [state = state_, finished] {
      state->run([&](bool lingers) { finished->set_value(lingers); });
    });
  }

  // A device that hangs must not hang the caller too. The thread then stays behind, to free the
  // buffers if the device ever lets go of them.
  ~ThreadedArray() override {
    ThreadedArray::close();
    state_->finish();
    if (lingers_.get()) {
      thread_.detach();
    } else {
      thread_.join();
    }
  }

  Result<> open() {
    const auto opened = call<Result<Identity>>([](Service& service) { return service.open(); });
    if (!opened) return failure(opened.error());
    identity_ = *opened;
    return {};
  }

  [[nodiscard]] const Identity& identity() const override { return identity_; }
  [[nodiscard]] ArrayState state() const override { return state_->state(); }
  Result<> wait_until_started() override { return call<Result<>>(&Service::wait_until_started); }
  Status status() override { return call<Status>(&status_of); }

  void submit(std::span<Request* const> requests) override { state_->submit(requests); }
  [[nodiscard]] int completion_fd() const override { return state_->completion_fd(); }
  void reap(std::vector<Request*>& finished) override { state_->reap(finished); }
  Outcome execute(Request& request) override {
    return call<Outcome>([&](Service& service) { return execute_on(service, request); });
  }

  void call_store(LayerCall work, std::function<void(Result<>)> done) override {
    state_->post([work = std::move(work), done = std::move(done)](Service& service,
                                                                  Gate::Pass pass) mutable {
      call_store_of(service, std::move(work), std::move(done), std::move(pass));
    });
  }

  void set_cache_mode(CacheMode mode) override {
    state_->post([mode](Service& service, Gate::Pass) { service.set_cache_mode(mode); });
  }
  void set_commit_options(CommitOptions options) override {
    state_->post([options](Service& service, Gate::Pass) { service.set_commit_options(options); });
  }
  void set_repair_options(RepairOptions options) override {
    state_->post([options](Service& service, Gate::Pass) { service.set_repair_options(options); });
  }

  Result<> commit() override { return call<Result<>>(&Service::commit); }
  Result<> checkpoint() override { return call<Result<>>(&Service::checkpoint); }
  Result<> start_scrub() override { return call<Result<>>(&Service::start_scrub); }
  Result<> stop_scrub() override { return call<Result<>>(&Service::stop_scrub); }
  Result<> start_replace(const std::string& old_path, const std::string& new_path,
                         bool force) override {
    return call<Result<>>(
        [&](Service& service) { return service.start_replace(old_path, new_path, force); });
  }
  Result<> wait_for_repairs() override { return call<Result<>>(&Service::wait_for_repairs); }
  Result<> offline(const std::string& path) override {
    return call<Result<>>([&](Service& service) { return service.offline(path); });
  }
  Result<> add_spare(Role role, const std::string& path, bool force) override {
    return call<Result<>>([&](Service& service) { return service.add_spare(role, path, force); });
  }
  Result<> remove_spare(const std::string& path) override {
    return call<Result<>>([&](Service& service) { return service.remove_spare(path); });
  }
  Result<> clear() override { return call<Result<>>(&Service::clear); }

  Result<> close() override {
    const std::lock_guard one_at_a_time(close_mutex_);
    return call<Result<>>(&Service::close);
  }

 private:
  template <typename T>
  T call(ServiceCall<T> method) {
    auto promise = std::make_shared<std::promise<T>>();
    std::future<T> result = promise->get_future();
    state_->post([&thread = *state_, method = std::move(method), promise](Service& service,
                                                                          Gate::Pass pass) {
      answer<T>(thread, method(service), promise, std::move(pass));
    });
    return result.get();
  }

  std::shared_ptr<ArrayThread> state_;
  Identity identity_;
  std::mutex close_mutex_;
  std::future<bool> lingers_;
  std::thread thread_;
};

}  // namespace

Result<std::unique_ptr<Array>> Array::open(ArrayOptions options, OpenOptions how,
                                           std::unique_ptr<Environment> environment) {
  if (!environment) {
    Result<std::unique_ptr<Environment>> made = linux_environment();
    if (!made) return failure(made.error());
    environment = std::move(*made);
  }
  FileDescriptor event(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!event) {
    return failure(ErrorCode::io, fmt::format("cannot make an eventfd: {}", std::strerror(errno)));
  }
  auto array = std::make_unique<ThreadedArray>(std::make_shared<ArrayThread>(
      std::move(environment), std::move(options), std::move(how), std::move(event)));
  if (const Result<> opened = array->open(); !opened) return failure(opened.error());
  return array;
}

}  // namespace eplog
