#include "harness/faulty_disk.h"

#define FUSE_USE_VERSION 31
#include <fcntl.h>
#include <fuse.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <new>
#include <thread>
#include <utility>

namespace eplog::test {

// In memory that the test and the server both see.
struct FaultyDisk::Shared {
  std::atomic<bool> mounted;
  std::atomic<unsigned> hung_kinds;
  std::atomic<unsigned> failing_kinds;
  std::atomic<bool> hanging;
  std::atomic<std::chrono::milliseconds> delay;
  std::atomic<std::uint64_t> bad_offset;
  std::atomic<int> bad_sector_error;  // 0: there is none.
  std::atomic<bool> ignores_flushes;
  std::atomic<std::size_t> write_count;
  std::array<Write, 1 << 16> writes;
};

namespace {

// All that the server's process knows. A signal handler needs it too.
struct DiskServer {
  FaultyDisk::Shared* shared;
  const char* mount_point;
  int file;
  const DriveCache* cache;
} disk_server;

// Returns whether the operation may succeed. A hang ends by itself at the deadline, since a test
// program that has crashed cannot exit while its loop device hangs.
bool pass_gate(FaultyDisk::Kinds kind) {
  FaultyDisk::Shared& shared = *disk_server.shared;
  const auto deadline = std::chrono::steady_clock::now() + 2 * kDeadline;
  while ((shared.hung_kinds & kind) != 0) {
    shared.hanging = true;
    if (std::chrono::steady_clock::now() > deadline) shared.hung_kinds = 0;
    usleep(1000);
  }
  shared.hanging = false;
  std::this_thread::sleep_for(shared.delay.load());
  return (shared.failing_kinds & kind) == 0;
}

bool covers_bad_offset(off_t offset, std::size_t size) {
  return disk_server.shared->bad_offset - static_cast<std::uint64_t>(offset) < size;
}

void* serve_start(fuse_conn_info* connection, fuse_config* /*config*/) {
  connection->want &= ~static_cast<unsigned>(FUSE_CAP_ASYNC_DIO);
  return nullptr;
}

int serve_attributes(const char* /*path*/, struct stat* attributes, fuse_file_info* /*file*/) {
  return fstat(disk_server.file, attributes) == 0 ? 0 : -errno;
}

int serve_open(const char* /*path*/, fuse_file_info* file) {
  file->direct_io = 1;
  return pass_gate(FaultyDisk::kOpens) ? 0 : -EIO;
}

int serve_read(const char* /*path*/, char* into, size_t size, off_t offset,
               fuse_file_info* /*file*/) {
  if (!pass_gate(FaultyDisk::kReads)) return -EIO;
  const int error = disk_server.shared->bad_sector_error;
  if (error != 0 && covers_bad_offset(offset, size)) return -error;
  return static_cast<int>(pread(disk_server.file, into, size, offset));
}

int serve_write(const char* /*path*/, const char* data, size_t size, off_t offset,
                fuse_file_info* /*file*/) {
  if (!pass_gate(FaultyDisk::kWrites)) return -EIO;
  FaultyDisk::Shared& shared = *disk_server.shared;
  disk_server.cache->note_change(offset, size);
  const ssize_t written = pwrite(disk_server.file, data, size, offset);
  if (covers_bad_offset(offset, size)) shared.bad_sector_error = 0;
  if (shared.write_count < shared.writes.size()) {
    shared.writes[shared.write_count] = {static_cast<std::uint64_t>(offset), size};
    ++shared.write_count;
  }
  return static_cast<int>(written);
}

int serve_flush(const char* /*path*/, int /*data_only*/, fuse_file_info* /*file*/) {
  if (!pass_gate(FaultyDisk::kFlushes)) return -EIO;
  if (!disk_server.shared->ignores_flushes) disk_server.cache->flush();
  return 0;
}

int serve_discard(const char* /*path*/, int mode, off_t offset, off_t length,
                  fuse_file_info* /*file*/) {
  if (!pass_gate(FaultyDisk::kDiscards)) return -EIO;
  disk_server.cache->note_change(offset, length);
  return fallocate(disk_server.file, mode, offset, length) == 0 ? 0 : -errno;
}

void stop_serving(int /*signal*/) {
  umount2(disk_server.mount_point, MNT_DETACH);
  _exit(0);
}

// The file system's root is the one file. It is unmounted even if the test program crashes.
[[noreturn]] void serve_disk(FaultyDisk::Shared& shared, const Path& file,
                             const Path& mount_point) try {
  closefrom(STDERR_FILENO + 1);
  const DriveCache cache(file);
  disk_server = {&shared, mount_point.c_str(), open(file.c_str(), O_RDWR), &cache};
  for (const int signal : {SIGTERM, SIGINT}) std::signal(signal, stop_serving);
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  const fuse_operations operations{.getattr = serve_attributes,
                                   .open = serve_open,
                                   .read = serve_read,
                                   .write = serve_write,
                                   .fsync = serve_flush,
                                   .init = serve_start,
                                   .fallocate = serve_discard};
  fuse_args arguments{};
  fuse_opt_add_arg(&arguments, "faulty-disk");
  fuse* session = fuse_new(&arguments, &operations, sizeof operations, nullptr);
  if (session != nullptr && fuse_mount(session, mount_point.c_str()) == 0) {
    shared.mounted = true;
    fuse_loop(session);
  }
  _exit(1);
} catch (...) {
  _exit(1);  // The child must not go on with the test.
}

}  // namespace

FaultyDisk::FaultyDisk(const Path& file, Form form)
    : mount_point_(file.string() + ".mount"), cache_(file) {
  void* memory =
      mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  require(memory != MAP_FAILED, "mmap");
  shared_ = new (memory) Shared{};
  write_file(mount_point_, "");

  server_ = require_call(fork(), "fork");
  if (server_ == 0) serve_disk(*shared_, file, mount_point_);
  wait_until("FUSE is mounted", [&] {
    require(waitpid(server_, nullptr, WNOHANG) == 0, "cannot mount a FUSE file system");
    return shared_->mounted.load();
  });
  if (form == Form::file) return;
  loop_.emplace(mount_point_, 512);
  // The loop device keeps the file system alive.
  require_call(umount2(mount_point_.c_str(), MNT_DETACH), "umount");
}

FaultyDisk::~FaultyDisk() {
  release();
  loop_.reset();
  kill(server_, SIGTERM);
  waitpid(server_, nullptr, 0);
  munmap(shared_, sizeof(Shared));
}

void FaultyDisk::hang(Kinds kinds) { shared_->hung_kinds = kinds; }

bool FaultyDisk::hanging() const { return shared_->hanging; }

void FaultyDisk::release() { shared_->hung_kinds = 0; }

void FaultyDisk::slow_down(std::chrono::milliseconds each_operation) {
  shared_->delay = each_operation;
}

void FaultyDisk::fail(Kinds kinds) { shared_->failing_kinds = kinds; }

void FaultyDisk::heal() {
  shared_->failing_kinds = 0;
  slow_down({});
  release();
  wait_until("the hang is over", [&] { return !hanging(); });
}

void FaultyDisk::spoil_sector(std::uint64_t offset, int error) {
  shared_->bad_offset = offset;
  shared_->bad_sector_error = error;
}

bool FaultyDisk::has_bad_sector() const { return shared_->bad_sector_error != 0; }

void FaultyDisk::ignore_flushes() { shared_->ignores_flushes = true; }

std::vector<FaultyDisk::Write> FaultyDisk::take_writes() {
  const std::size_t first = std::exchange(writes_taken_, shared_->write_count);
  return {shared_->writes.begin() + first, shared_->writes.begin() + writes_taken_};
}

}  // namespace eplog::test
