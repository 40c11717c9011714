#include "config/file.h"

#include <fcntl.h>
#include <linux/limits.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include <cstring>
#include <filesystem>

#include "io/draft_file.h"
#include "io/system.h"

namespace eplog::config {
namespace {

// They hold ACLs and security labels. One that cannot be copied is no reason to give up.
void copy_extended_attributes(const std::string& from, int to) {
  std::string names(XATTR_LIST_MAX, '\0');
  std::string value(XATTR_SIZE_MAX, '\0');
  const ssize_t listed = ::listxattr(from.c_str(), names.data(), names.size());
  for (const char* name = names.data(); name - names.data() < listed;
       name += std::strlen(name) + 1) {
    const ssize_t size = ::getxattr(from.c_str(), name, value.data(), value.size());
    if (size >= 0) ::fsetxattr(to, name, value.data(), size, 0);
  }
}

Result<> make_like(const std::string& original, int fd) {
  struct stat info{};
  if (::stat(original.c_str(), &info) != 0 || ::fchown(fd, info.st_uid, info.st_gid) != 0 ||
      ::fchmod(fd, info.st_mode & 07777) != 0) {
    return system_failure("cannot give a new " + original + " the old one's owner and mode");
  }
  copy_extended_attributes(original, fd);
  return {};
}

}  // namespace

Result<File> read_file(const std::string& path) {
  std::error_code error;
  File file{.path = std::filesystem::canonical(path, error)};
  if (error) return system_failure("cannot read " + path, error.value());
  if (!std::filesystem::is_regular_file(file.path, error)) {
    return failure(ErrorCode::invalid,
                   path + " is not a regular file; name the array's config file");
  }
  const FileDescriptor fd(::open(file.path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  if (!fd || !read_up_to(fd.get(), kMaxFileBytes + 1, file.bytes)) {
    return system_failure("cannot read " + path);
  }
  return file;
}

Result<> replace_file(const std::string& path, std::string_view bytes,
                      const std::function<Result<>()>& confirm) {
  DraftFile draft(path);
  Result<> confirmed = draft.create(0600)
                           .and_then([&] { return make_like(path, draft.descriptor()); })
                           .and_then([&] { return draft.write_at(0, bytes); })
                           .and_then([&] { return draft.sync(); })
                           .and_then(confirm);
  if (!confirmed) return confirmed;
  return draft.publish().map_error([](const Error& error) {
    return Error{error.code, error.message + "; the change is in force, so make it there by hand"};
  });
}

}  // namespace eplog::config
