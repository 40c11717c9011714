// Drives on real libaio, with the answers that the kernel gives only under stress forced on them.

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <libaio.h>
#include <linux/loop.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "io/aio_queue.h"
#include "io/cgroup.h"
#include "io/drive.h"

namespace {

// These stand in front of libaio's functions, for this thread. Null: no interference.
using Iocbs = std::span<iocb*>;
thread_local std::function<int(Iocbs, const std::function<int(Iocbs)>& real)> on_io_submit;
thread_local std::function<void(io_event&)> on_completion;
thread_local int io_setup_error = 0;
std::atomic<unsigned> submits_off_the_test_thread = 0;
thread_local bool is_test_thread = false;

template <typename Function>
Function* in_libaio(const char* name) {
  return reinterpret_cast<Function*>(dlsym(dlopen("libaio.so.1", RTLD_NOW), name));
}

}  // namespace

extern "C" int io_submit(io_context_t ctx, long nr, iocb* ios[]) {
  static auto* const real = in_libaio<decltype(io_submit)>("io_submit");
  if (!is_test_thread) ++submits_off_the_test_thread;
  if (!on_io_submit) return real(ctx, nr, ios);
  return on_io_submit(Iocbs(ios, nr),
                      [&](Iocbs some) { return real(ctx, std::ssize(some), some.data()); });
}

extern "C" int io_getevents(io_context_t ctx_id, long min_nr, long nr, io_event* events,
                            timespec* timeout) {
  static auto* const real = in_libaio<decltype(io_getevents)>("io_getevents");
  const int count = real(ctx_id, min_nr, nr, events, timeout);
  if (on_completion && count > 0) std::for_each_n(events, count, on_completion);
  return count;
}

extern "C" int io_setup(int maxevents, io_context_t* ctxp) {
  static auto* const real = in_libaio<decltype(io_setup)>("io_setup");
  return io_setup_error != 0 ? -io_setup_error : real(maxevents, ctxp);
}

namespace eplog {
namespace {

using testing::HasSubstr;

class LinuxDrives : public testing::Test {
 protected:
  static constexpr std::uint64_t kFileBytes = 16 << 20;

  void SetUp() override {
    is_test_thread = true;
    const FileDescriptor made(mkstemp(path_.data()));
    ASSERT_EQ(ftruncate(made.get(), kFileBytes), 0);
  }
  void TearDown() override {
    on_io_submit = nullptr;
    on_completion = nullptr;
    io_setup_error = 0;
    std::filesystem::remove(path_);
  }

  std::unique_ptr<Drive> open(const std::string& path, Access access = Access::read_write) {
    return std::make_unique<Drive>(loop_, environment_->open(path, access).value(),
                                   std::chrono::minutes(5));
  }

  // The device goes away with its last descriptor.
  std::string attach_loop_device(FileDescriptor& holder, std::uint32_t flags = 0) {
    const FileDescriptor control(::open("/dev/loop-control", O_RDWR | O_CLOEXEC));
    const FileDescriptor file(::open(path_.c_str(), O_RDWR | O_CLOEXEC));
    for (int attempt = 0; attempt < 100; ++attempt) {
      std::string device = fmt::format("/dev/loop{}", ioctl(control.get(), LOOP_CTL_GET_FREE));
      holder = FileDescriptor(::open(device.c_str(), O_RDWR | O_CLOEXEC));
      loop_config config{.fd = static_cast<std::uint32_t>(file.get())};
      config.info.lo_flags = LO_FLAGS_AUTOCLEAR | flags;
      if (ioctl(holder.get(), LOOP_CONFIGURE, &config) == 0) return device;
    }
    ADD_FAILURE() << "cannot attach a loop device; this test needs root";
    return {};
  }

  // Writes `count` numbered pieces all at once through the drives, and reads them back.
  void expect_round_trip(std::span<const std::unique_ptr<Drive>> drives, std::size_t count) {
    const std::size_t size = round_down(kFileBytes / count, kPageBytes);
    std::vector<Task<IoError>> writes;
    for (std::size_t i = 0; i < count; ++i) {
      const Buffer piece = loop_.buffers().allocate_zeroed(size);
      std::memcpy(piece.data() + size - sizeof i, &i, sizeof i);
      writes.push_back(drives[i % drives.size()]->write(i * size, {piece}));
    }
    for (Task<IoError>& write : writes) EXPECT_FALSE(loop_.run(std::move(write)));
    EXPECT_FALSE(loop_.run(drives[0]->flush()));

    const Buffer all = loop_.buffers().allocate(kFileBytes);
    ASSERT_FALSE(loop_.run(drives[0]->read(0, {all})));
    for (std::size_t i = 0; i < count; ++i) {
      ASSERT_EQ(std::memcmp(all.data() + (i + 1) * size - sizeof i, &i, sizeof i), 0) << i;
    }
  }

  std::string path_ = "drive-XXXXXX";
  std::unique_ptr<Environment> environment_ = linux_environment().value();
  Loop loop_{*environment_};
};

TEST_F(LinuxDrives, SurviveSubmitsThatTakeAPartOrNothing) {
  unsigned calls = 0;
  on_io_submit = [&](Iocbs all, const auto& real) {
    if (++calls % 3 == 0) return -EAGAIN;
    return calls % 7 == 0 ? -EINTR : real(all.first(std::min<std::size_t>(all.size(), 5)));
  };
  const std::array drives{open(path_)};
  expect_round_trip(drives, 100);
  EXPECT_GT(calls, 20);
}

TEST_F(LinuxDrives, ATransferThatASignalInterruptsIsDoneAgain) {
  unsigned transfers = 0;
  on_completion = [&](io_event& event) {
    if (event.res > 0 && ++transfers % 2 == 1) event.res = -EINTR;
  };
  const std::array drives{open(path_)};
  expect_round_trip(drives, 8);
}

TEST_F(LinuxDrives, AnOperationThatIsRefusedFailsAlone) {
  const std::unique_ptr<Drive> drive = open(path_, Access::read_only);
  const Buffer page = loop_.buffers().allocate_zeroed(kPageBytes);
  Task<IoError> before = drive->read(0, {page});
  Task<IoError> refused = drive->write(0, {page});
  Task<IoError> after = drive->read(0, {page});
  EXPECT_FALSE(loop_.run(std::move(before)));
  EXPECT_EQ(loop_.run(std::move(refused)).number, EBADF);
  EXPECT_FALSE(loop_.run(std::move(after)));
}

TEST_F(LinuxDrives, QueueMoreOperationsThanTheContextHolds) {
  std::vector<std::unique_ptr<Drive>> drives(24);
  for (std::unique_ptr<Drive>& drive : drives) drive = open(path_, Access::peek);
  const Buffer page = loop_.buffers().allocate(kPageBytes);
  std::vector<Task<IoError>> reads(2 * AioQueue::kDepth);
  for (std::size_t i = 0; i < reads.size(); ++i) {
    reads[i] = drives[i % drives.size()]->read(i * kPageBytes, {page});
  }
  for (Task<IoError>& read : reads) EXPECT_FALSE(loop_.run(std::move(read)));
}

TEST_F(LinuxDrives, AFullDeviceQueueIsWaitedForOnAnotherThread) {
  FileDescriptor holder;
  const std::string device = attach_loop_device(holder);
  const std::string setting = fmt::format("/sys/block/{}/queue/nr_requests", device.substr(5));
  std::string usual;
  std::ifstream(setting) >> usual;
  ASSERT_TRUE(std::ofstream(setting) << "4" << std::flush);
  const unsigned before = submits_off_the_test_thread;
  const std::array drives{open(device)};
  for (int round = 0; round < 20 && submits_off_the_test_thread == before; ++round) {
    expect_round_trip(drives, 64);
  }
  std::ofstream(setting) << usual;
  EXPECT_GT(submits_off_the_test_thread, before);
}

TEST_F(LinuxDrives, ADeviceThatCannotBeAskedNotToWaitIsNeverWaitedForOnTheLoop) {
  unsigned could_have_waited = 0;
  on_io_submit = [&](Iocbs all, const auto& real) {
    if (all[0]->aio_rw_flags == RWF_NOWAIT) return -EOPNOTSUPP;
    if (all[0]->aio_lio_opcode != IO_CMD_FDSYNC) ++could_have_waited;
    return real(all.first(1));
  };
  FileDescriptor holder;
  for (const std::string& path : {path_, attach_loop_device(holder)}) {
    const std::array drives{open(path)};
    expect_round_trip(drives, 8);
  }
  EXPECT_EQ(could_have_waited, 0);
}

TEST_F(LinuxDrives, AWriteProtectedDeviceIsRefusedBeforeTheFirstWrite) {
  FileDescriptor holder;
  const std::string device = attach_loop_device(holder, LO_FLAGS_READ_ONLY);
  EXPECT_TRUE(environment_->open(device, Access::read_only));
  const auto writable = environment_->open(device, Access::read_write);
  ASSERT_FALSE(writable);
  EXPECT_THAT(writable.error().message, HasSubstr("write-protected"));
}

TEST_F(LinuxDrives, FlushOnAThreadWhereTheKernelHasNoAsynchronousFlush) {
  on_io_submit = [](Iocbs, const auto&) { return -EINVAL; };
  EXPECT_FALSE(loop_.run(open(path_)->flush()));
}

TEST_F(LinuxDrives, AReadBeyondATruncatedFileIsAnError) {
  const std::unique_ptr<Drive> drive = open(path_);
  std::filesystem::resize_file(path_, kPageBytes);
  const Buffer two_pages = loop_.buffers().allocate(2 * kPageBytes);
  EXPECT_EQ(loop_.run(drive->read(0, {two_pages})).kind, IoError::Kind::too_short);
}

TEST_F(LinuxDrives, SignaturesAreSoughtOnAnotherThread) {
  const std::unique_ptr<Drive> drive = open(path_);
  Task<Result<std::string>> search = drive->find_signature();
  EXPECT_FALSE(search.done());
  EXPECT_EQ(loop_.run(std::move(search)).value(), "");
}

TEST_F(LinuxDrives, ALoopDeviceIsAnotherNameForItsFile) {
  FileDescriptor holder;
  EXPECT_EQ(environment_->identify(attach_loop_device(holder)), environment_->identify(path_));
}

TEST_F(LinuxDrives, WhatCannotWorkIsRefusedWithTheCause) {
  EXPECT_THAT(environment_->open("/proc/self/comm", Access::peek).error().message,
              HasSubstr("without direct I/O"));
  EXPECT_THAT(environment_->open("/dev/null", Access::peek).error().message,
              HasSubstr("neither a block device nor a regular file"));
  io_setup_error = EAGAIN;
  EXPECT_THAT(linux_environment().error().message, HasSubstr("fs.aio-max-nr"));
}

TEST(Cgroup, TheLimitOfAGroupAboveCountsToo) {
  std::string name = "cgroup-XXXXXX";
  const std::filesystem::path root = mkdtemp(name.data());
  std::filesystem::create_directories(root / "system.slice/tgt.service");
  std::ofstream(root / "own") << "1:name=systemd:/other\n0::/system.slice/tgt.service\n";
  EXPECT_EQ(cgroup_memory_limit(root / "own", root), UINT64_MAX);
  std::ofstream(root / "system.slice/tgt.service/memory.max") << "max\n";
  std::ofstream(root / "system.slice/memory.max") << "8192\n";
  EXPECT_EQ(cgroup_memory_limit(root / "own", root), 8192);
  std::ofstream(root / "memory.max") << "4096\n";
  EXPECT_EQ(cgroup_memory_limit(root / "own", root), 4096);
  std::filesystem::remove_all(root);
}

}  // namespace
}  // namespace eplog
