#include "io/device_calls.h"

#include <eplog/async/signal.h>

#include "io/io_error.h"

namespace eplog {
namespace {

// Keeps itself until the environment returns it.
struct Call final : LoopIo {
  explicit Call(Loop& loop) : returned(loop) {}

  void finished() override {
    returned.notify();
    const std::shared_ptr<Call> last = std::move(self);
  }

  Signal returned;
  std::shared_ptr<Call> self;
};

// The job may outlast whoever started it, so it shares all that it touches.
std::shared_ptr<Call> start_call(Loop& loop, const std::string& path,
                                 const std::function<void()>& job) {
  auto call = std::make_shared<Call>(loop);
  if (loop.offload(path, *call, job)) {
    call->self = call;
  } else {
    job();
  }
  return call;
}

Task<bool> returns_in_time(Loop& loop, std::shared_ptr<Call> call, Time timeout) {
  for (unsigned tick = 0; call->self && tick < kTicksPerTimeout; ++tick) {
    co_await call->returned.wait_until(loop.now() + timeout / kTicksPerTimeout);
  }
  co_return !call->self;
}

}  // namespace

Task<OpenedDevice> open_device(Loop& loop, std::string path, Access access, Time timeout) {
  struct Found {
    std::string identity;
    Result<> as_asked;
    std::unique_ptr<Device> device;
  };
  const auto found = std::make_shared<Found>();
  const auto open = [found, path, access, &environment = loop.environment()] {
    found->identity = environment.identify(path);
    Result<std::unique_ptr<Device>> device = environment.open(path, access);
    if (!device) found->as_asked = failure(device.error());
    if (!device && device.error().code == ErrorCode::busy) {
      device = environment.open(path, Access::peek);
    }
    if (device) found->device = std::move(*device);
  };
  const auto close = [found] { found->device.reset(); };

  const std::shared_ptr<Call> call = start_call(loop, path, open);
  const bool in_time = co_await returns_in_time(loop, call, timeout);
  OpenedDevice opened;
  if (!in_time) {
    opened.as_asked = failure(ErrorCode::io, path + ": " + kAbandoned.describe());
    opened.identity = path;
    opened.silent = true;
    opened.outstanding = start_call(loop, path, close);
    co_return opened;
  }
  opened.as_asked = found->as_asked;
  opened.identity = found->identity;
  if (Device* device = found->device.get()) {
    opened.device.reset(device, [&loop, path, close](Device*) { start_call(loop, path, close); });
  }
  co_return opened;
}

Task<std::string> identify_device(Loop& loop, std::string path, Time timeout) {
  const auto identity = std::make_shared<std::string>();
  const std::shared_ptr<Call> call = start_call(
      loop, path,
      [identity, path, &world = loop.environment()] { *identity = world.identify(path); });
  const bool in_time = co_await returns_in_time(loop, call, timeout);
  co_return in_time ? *identity : path;
}

Task<> await_closing(Loop& loop, std::string path, Time timeout) {
  const std::shared_ptr<Call> call = start_call(loop, path, [] {});
  co_await returns_in_time(loop, call, timeout);
}

}  // namespace eplog
