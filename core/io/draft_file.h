// A new file that takes its name only once it is whole. Until then it is PATH.partial-XXXXXX, and
// it is removed if it is given up.
#pragma once

#include <eplog/result.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <string>

#include "io/system.h"

namespace eplog {

class DraftFile {
 public:
  explicit DraftFile(std::string path)
      : path_(std::move(path)), draft_(path_ + ".partial-XXXXXX") {}
  ~DraftFile() {
    if (fd_) ::unlink(draft_.c_str());
  }
  DraftFile(const DraftFile&) = delete;
  DraftFile& operator=(const DraftFile&) = delete;

  Result<> create(mode_t mode, std::uint64_t size_bytes = 0) {
    struct stat present{};
    if (::lstat(path_.c_str(), &present) == 0 && !S_ISREG(present.st_mode)) {
      return failure(ErrorCode::invalid, path_ + " exists and is not a regular file; name another");
    }
    fd_ = FileDescriptor(::mkostemp(draft_.data(), O_CLOEXEC));
    return check(fd_ && ::fchmod(fd_.get(), mode) == 0 &&
                 ::ftruncate(fd_.get(), static_cast<off_t>(size_bytes)) == 0);
  }

  Result<> write_at(std::uint64_t offset, std::string_view bytes) {
    return check(::lseek(fd_.get(), static_cast<off_t>(offset), SEEK_SET) >= 0 &&
                 write_all(fd_.get(), bytes));
  }

  // For an owner or attributes.
  [[nodiscard]] int descriptor() const { return fd_.get(); }

  // Shows that the contents can be stored, so that publish() has little left that could fail.
  Result<> sync() { return check(::fsync(fd_.get()) == 0); }

  // Once this returns, the file survives a power cut.
  Result<> publish() {
    const FileDescriptor folder(
        ::open(std::filesystem::absolute(path_).parent_path().c_str(), O_RDONLY | O_CLOEXEC));
    return check(folder && ::fsync(fd_.get()) == 0 &&
                 std::rename(draft_.c_str(), path_.c_str()) == 0 && ::fsync(folder.get()) == 0);
  }

 private:
  [[nodiscard]] Result<> check(bool succeeded) const {
    if (succeeded) return {};
    return system_failure("cannot write " + path_);
  }

  std::string path_;
  std::string draft_;
  FileDescriptor fd_;
};

}  // namespace eplog
