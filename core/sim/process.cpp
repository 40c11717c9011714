#include "sim/process.h"

#include <algorithm>
#include <cerrno>
#include <climits>
#include <utility>

#include "sim/verdict.h"

namespace eplog::sim {
namespace {

// Completions this close together come from one poll, and every poll takes this long at least.
constexpr Time kPollTime = std::chrono::microseconds(5);
constexpr Time kJobTime = std::chrono::microseconds(20);

std::string describe(const Disk& disk, const Io& io) {
  constexpr std::array kKinds{"read", "write", "flush", "discard"};
  return fmt::format("{} {} {:#x}+{:#x}", disk.name, kKinds.at(static_cast<unsigned>(io.kind)),
                     io.offset, io.length);
}

// Whether O_DIRECT would accept the operation.
bool well_formed(const Io& io, const Medium& medium) {
  if (io.kind == Io::Kind::flush) return true;
  const std::uint64_t sector = medium.sector_bytes();
  if (io.length == 0 || (io.offset | io.length) % sector != 0) return false;
  if (io.offset + io.length > medium.size_bytes()) return false;
  if (io.kind == Io::Kind::discard) return true;

  std::uint64_t total = 0;
  for (const iovec& segment : io.segments) {
    if ((std::bit_cast<std::uintptr_t>(segment.iov_base) | segment.iov_len) % sector != 0) {
      return false;
    }
    total += segment.iov_len;
  }
  return total == io.length && io.segments.size() <= IOV_MAX;
}

}  // namespace

class Process::Handle final : public Device {
 public:
  Handle(Process& process, Disk& opened, Access access)
      : disk(opened), process_(process), access_(access) {
    if (access_ == Access::read_write) ++disk.writers;
    if (access_ == Access::read_only) ++disk.readers;
  }

  ~Handle() override {
    process_.require_off_the_loop("closing " + disk.name);
    if (pending > 0) fail(disk.name + " was closed with operations in flight");
    if (access_ == Access::read_write) --disk.writers;
    if (access_ == Access::read_only) --disk.readers;
  }

  [[nodiscard]] std::uint64_t size_bytes() const override { return disk.medium.size_bytes(); }
  [[nodiscard]] std::uint32_t sector_bytes() const override { return disk.medium.sector_bytes(); }

  void submit(Io& io) override {
    if (!well_formed(io, disk.medium)) fail("malformed operation: " + describe(disk, io));
    if (io.kind != Io::Kind::read && access_ != Access::read_write) {
      fail("opened for reading only: " + describe(disk, io));
    }
    Machine& machine = process_.machine_;
    Time due = machine.now;
    if (!process_.killed_) {
      if (machine.verbose) machine.trace("    {} ...", describe(disk, io));
      if (machine.on_submit) machine.on_submit(disk, io);
      due = disk.completion_time(io, machine.now, machine.random);
    }
    ++pending;
    process_.in_flight_.emplace(due, InFlight{this, &io, disk.medium.mark()});
  }

  Disk& disk;
  unsigned pending = 0;

 private:
  Process& process_;
  Access access_;
};

void Process::kill() {
  killed_ = true;
  last_job_due_.clear();
  for (const auto& [due, operation] : std::exchange(in_flight_, {})) {
    if (!operation.job) operation.handle->disk.interrupt(*operation.io, machine_.random);
    in_flight_.emplace(machine_.now, operation);
  }
}

void Process::require_off_the_loop(const std::string& call) const {
  if (!in_job_) fail(call + " could block the array's thread");
}

// Whether a disk that hangs also hangs those who open or close it depends on its driver.
bool Process::offload(const std::string& path, Io& io, const std::function<void()>& job) {
  Time& due = last_job_due_[path];
  due = std::max(due, machine_.now + Time(machine_.random.below(kJobTime.count())));
  const auto found = machine_.paths.find(path);
  if (!killed_ && found != machine_.paths.end() && machine_.random.one_in(2)) {
    due = std::max(due, found->second->faults.hung_until);
  }
  in_flight_.emplace(due, InFlight{.io = &io, .job = job});
  return true;
}

Result<std::unique_ptr<Device>> Process::open(const std::string& path, Access access) {
  require_off_the_loop("opening " + path);
  if (killed_) return failure(ErrorCode::io, path + ": the process is dead");
  const auto found = machine_.paths.find(path);
  if (found == machine_.paths.end() || found->second->faults.absent) {
    return failure(ErrorCode::not_found, path + ": no such device");
  }
  Disk& disk = *found->second;
  if ((access != Access::peek && disk.writers > 0) ||
      (access == Access::read_write && disk.readers > 0)) {
    return failure(ErrorCode::busy, path + " is in use");
  }
  return std::make_unique<Handle>(*this, disk, access);
}

std::string Process::identify(const std::string& path) {
  require_off_the_loop("identifying " + path);
  return machine_.paths.contains(path) ? machine_.disk(path).name : path;
}

void Process::poll(Time deadline, std::vector<Io*>& finished) {
  Time until = std::exchange(woken_, false) ? machine_.now : deadline;
  if (!in_flight_.empty()) until = std::min(until, in_flight_.begin()->first);
  if (until == Time::max()) fail("deadlock: the engine waits, with no operation or timer pending");
  machine_.now = std::max(machine_.now, until) + kPollTime;

  while (!in_flight_.empty() && in_flight_.begin()->first <= machine_.now) {
    const InFlight operation = in_flight_.extract(in_flight_.begin()).mapped();
    complete(operation);
    finished.push_back(operation.io);
  }
}

void Process::complete(const InFlight& operation) {
  if (operation.job) {
    in_job_ = true;
    operation.job();
    in_job_ = false;
    return;
  }
  --operation.handle->pending;
  Io& io = *operation.io;
  if (killed_) {
    io.result = -EIO;
    return;
  }
  Disk& disk = operation.handle->disk;
  disk.complete(io, operation.submitted, machine_.random);
  if (machine_.verbose) machine_.trace("    {} = {}", describe(disk, io), io.result);
}

}  // namespace eplog::sim
