#include "sim/rig.h"

#include "sim/verdict.h"

namespace eplog::sim {
namespace {

// In simulated time. A command may have to sit out the timeouts of a few members, one after
// another.
constexpr unsigned kTimeoutsPerCommand = kMaxParity + 2;
constexpr Time kLongestCall = std::chrono::minutes(30);

constexpr std::size_t kSweepDepth = 4;
constexpr std::uint64_t kVerifySectors = 512;

tl::unexpected<Error> crash_error() { return failure(ErrorCode::stopped, "the process crashed"); }

}  // namespace

Rig::Rig(Machine& host_machine, Scenario scenario)
    : machine(host_machine),
      created(build(machine, scenario)),
      options(scenario.options),
      model(created.identity.size_bytes / kSectorBytes),
      hosts(machine, model, [this](Request& request) { return service().execute(request); }),
      scenario_(std::move(scenario)) {
  hosts.chunk_sectors = created.identity.chunk_bytes / kSectorBytes;
}

Rig::~Rig() {
  on_crash = nullptr;
  if (running()) crash(Crash::process);
  release();
}

Result<> Rig::start(OpenOptions how) {
  check(!running(), "one process at a time serves a rig");
  release();
  machine.trace("start{}", how.read_only ? " read-only" : "");
  how.on_event = [this](const Event& event) {
    if (!running()) return;
    machine.trace("event: {}", event.message);
    events.push_back(event);
  };
  hosts.cache_mode = options.cache.mode;
  hosts.flush_lag.reset();
  if (options.cache.flush == FlushMode::fast)
    hosts.flush_lag = std::chrono::milliseconds(limits.flush_lag_milliseconds.value());
  server_ = std::make_unique<Server>(machine, options, std::move(how), limits);

  Task<Result<Identity>> opening = service().open();
  turn_until([&] { return opening.done(); });
  const Result<Identity> opened = opening.take();
  server_->open = opened.has_value();
  if (!running()) return crash_error();
  if (!opened) {
    release();
    return failure(opened.error());
  }
  return wait_until_started();
}

Result<> Rig::wait_until_started() {
  Result<> started = await(service().wait_until_started());
  if (started && service().status().flush.may_be_taken_back) model.crash(Survives::crash_and_loss);
  return started;
}

Result<> Rig::stop() {
  machine.trace("stop");
  commands_left_ = 0;
  const Model::Tick began = model.tick();
  const bool serving = service().state() != ArrayState::faulted;
  server_->open = false;
  Result<> closed = await(service().close());
  if (!running()) return closed;
  if (closed && serving) {
    model.flushed(began);
  } else {
    model.crash(Survives::power_cut);
  }
  disarm_crash();
  release();
  return closed;
}

void Rig::crash(Crash kind) {
  machine.trace("{}", kind == Crash::power ? "POWER CUT" : "PROCESS CRASH");
  disarm_crash();
  commands_left_ = 0;
  if (running()) {
    hosts.reap();
    if (on_crash) on_crash(kind);
    hosts.disconnect();
    server_->process.kill();
    begin_close();
  }
  if (kind == Crash::power) machine.cut_power();
  model.crash(kind == Crash::power ? Survives::power_cut : Survives::process_crash);
}

void Rig::begin_close() {
  if (std::exchange(server_->open, false)) server_->closing = service().close();
}

void Rig::release() {
  if (!server_) return;
  begin_close();
  turn_until([this] {
    return server_->closing.done() && hosts.in_flight() == 0 && !server_->loop.has_pending_io();
  });
  limits = service().limits();
  server_.reset();
}

Result<> Rig::await(Task<Result<>> task) {
  turn_until([&] { return task.done(); });
  return running() ? task.take() : crash_error();
}

Disk& Rig::add_replacement(Role role) {
  if (role == Role::ssd) {
    return machine.add_disk("new-ssd", scenario_.ssd_bytes, scenario_.ssd_sector_bytes);
  }
  Disk& log = machine.add_disk("new-log", scenario_.log_bytes, scenario_.log_sector_bytes);
  log.latency = machine.slowest_latency();
  return log;
}

void Rig::set_cache_mode(CacheMode mode) {
  service().set_cache_mode(mode);
  hosts.cache_mode = mode;
}

void Rig::turn_until(const std::function<bool()>& done) {
  const Time began = machine.now;
  while (true) {
    hosts.reap();
    feed_hosts();
    if (done()) return;
    server_->loop.turn();
    const Time waited = std::min(hosts.longest_present_wait(), machine.now - excused_until);
    if (waited > kTimeoutsPerCommand * options.member_timeout) {
      fail("a command is stuck");
    }
    if (machine.now - began > kLongestCall) fail("a call to the service never ends");
    if (armed_ && running() && --armed_->turns == 0) crash(armed_->kind);
  }
}

void Rig::feed_hosts() {
  while (commands_left_ > 0 && workload_ && hosts.in_flight() < workload_->depth()) {
    --commands_left_;
    hosts.submit(workload_->next());
    hosts.reap();
  }
}

void Rig::load(std::uint64_t commands, Workload::Mix mix) {
  workload_.emplace(machine.random, created.identity, mix);
  commands_left_ = commands;
}

void Rig::finish_load() {
  turn_until([this] { return commands_left_ == 0; });
}

void Rig::drain() {
  commands_left_ = 0;
  turn_until([this] { return hosts.in_flight() == 0; });
}

Outcome Rig::run(const Command& command) {
  hosts.submit(command);
  drain();
  return hosts.last_answer().outcome;
}

void Rig::pause(Time duration) {
  const Time until = machine.now + duration;
  const Loop::Timer alarm = server_->loop.call_at(until, [] {});
  turn_until([&] { return machine.now >= until || !running(); });
  server_->loop.cancel(alarm);
}

void Rig::sweep(Operation operation, std::uint64_t command_sectors) {
  drain();
  for (std::uint64_t first = 0; first < model.sectors() && running(); first += command_sectors) {
    hosts.submit({operation, first, std::min(command_sectors, model.sectors() - first)});
    turn_until([this] { return hosts.in_flight() < kSweepDepth; });
  }
  drain();
}

void Rig::verify(const std::function<bool()>& excused) {
  const bool errors_were_allowed = std::exchange(hosts.errors_allowed, excused != nullptr);
  const std::uint64_t errors = hosts.errors;
  sweep(Operation::read, kVerifySectors);
  hosts.errors_allowed = errors_were_allowed;
  if (!running()) return;
  if (hosts.errors == errors) {
    require(model.settle(hosts.seen()), "wrong data");
  } else if (!excused()) {
    fail("a read failed");
  }
}

}  // namespace eplog::sim
