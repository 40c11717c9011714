#include "members/label_io.h"

#include <fmt/core.h>

#include <cerrno>
#include <map>

#include "format/codec.h"

namespace eplog {
namespace {

constexpr std::uint64_t kIdentityBytes = 4 * kBlockBytes;

struct LabelCopy {
  unsigned slot = 0;
  Buffer block;
  Task<int> read;
};

Task<> read_labels(Loop& loop, Drive& drive, Candidate& candidate) {
  if (drive.size_bytes() < 2 * kIdentityBytes) {
    candidate.label =
        failure(ErrorCode::not_found,
                fmt::format("it has only {} bytes, and no label", drive.size_bytes()));
    co_return;
  }
  std::vector<LabelCopy> copies;  // Those at the front come first.
  for (unsigned copy = 0; copy < 4; ++copy) {
    Buffer block = loop.buffers().allocate(kBlockBytes);
    Task<int> read = drive.read(label_offsets(drive.size_bytes(), copy % 2).at(copy / 2),
                                std::vector<Buffer>(1, block), Priority::host);
    copies.push_back({copy % 2, std::move(block), std::move(read)});
  }

  Result<Label>& best = candidate.label;
  best = failure(ErrorCode::not_found, "it has no eplog label");
  for (LabelCopy& copy : copies) {
    const int error = co_await copy.read;
    if (!best && best.error().code == ErrorCode::unsupported) continue;
    if (error != 0) {
      if (!best) best = failure(ErrorCode::io, "its label is unreadable: " + describe_error(error));
      continue;
    }
    Result<Label> label = decode_label(copy.block.bytes());
    const std::uint64_t salt =
        peek_envelope(copy.block.bytes(), Magic::label).value_or(Envelope{}).salt;
    if (best && salt != candidate.salt) continue;  // Left at the end by an earlier array.
    if (label ? !best || label->generation > best->generation
              : label.error().code == ErrorCode::unsupported) {
      best = std::move(label);
      candidate.salt = salt;
      candidate.label_slot = copy.slot;
    }
  }
}

}  // namespace

Task<Candidate> inspect(Loop& loop, std::string path, Access access, Time timeout) {
  Candidate candidate{.path = std::move(path)};
  Result<std::unique_ptr<Device>> device = loop.environment().open(candidate.path, access);
  const bool opened = device.has_value();
  if (!opened) {
    candidate.open_error = device.error();
    candidate.label = failure(ErrorCode::io, device.error().message);
    if (device.error().code != ErrorCode::busy) co_return candidate;
    device = loop.environment().open(candidate.path, Access::peek);
    if (!device) co_return candidate;
  }
  auto drive = std::make_shared<Drive>(loop, std::move(*device), timeout);
  co_await read_labels(loop, *drive, candidate);
  if (drive->abandoned()) {
    candidate.open_error = {ErrorCode::io, candidate.path + ": " + describe_error(ETIMEDOUT)};
    candidate.label = failure(candidate.open_error);
  } else if (opened) {
    candidate.drive = std::move(drive);
  }
  co_return candidate;
}

Task<Result<std::vector<Candidate>>> inspect_all(Loop& loop, std::vector<std::string> paths,
                                                 Access access, Time timeout) {
  std::map<std::string, std::string> path_by_device;
  for (const std::string& path : paths) {
    const auto [earlier, is_new] = path_by_device.emplace(loop.environment().identify(path), path);
    if (is_new) continue;
    co_return failure(
        ErrorCode::invalid,
        fmt::format("{} and {} are the same device; list each device once", earlier->second, path));
  }
  std::vector<Task<Candidate>> inspections;
  inspections.reserve(paths.size());
  for (const std::string& path : paths) inspections.push_back(inspect(loop, path, access, timeout));
  std::vector<Candidate> candidates;
  for (Task<Candidate>& inspection : inspections) {
    Candidate candidate = co_await inspection;
    candidates.push_back(std::move(candidate));
  }
  co_return candidates;
}

Task<Result<>> require_blank(const Candidate& candidate, std::optional<std::uint64_t> own_salt) {
  std::string contents;
  if (candidate.label) {
    if (candidate.salt == own_salt) co_return Result<>{};
    contents = fmt::format("a member of the eplog array '{}'", candidate.label->name);
  } else if (candidate.label.error().code == ErrorCode::unsupported) {
    contents = "a member of an eplog array that this release cannot read";
  } else {
    const Result<std::string> signature = co_await candidate.drive->find_signature();
    if (!signature) {
      co_return failure(ErrorCode::io, candidate.path + ": " + signature.error().message);
    }
    contents = *signature;
  }
  if (contents.empty()) co_return Result<>{};
  co_return failure(ErrorCode::occupied, fmt::format("{} holds {}; to overwrite it, use --force",
                                                     candidate.path, contents));
}

Task<Result<>> erase_identity(Loop& loop, Candidate& candidate, bool signatures) {
  Drive& drive = *candidate.drive;
  if (signatures) {
    const Result<> erased = co_await drive.erase_signatures();
    if (!erased) {
      co_return failure(ErrorCode::io, candidate.path + ": " + erased.error().message);
    }
  }
  const std::vector<Buffer> zeros(1, loop.buffers().allocate_zeroed(kIdentityBytes));
  const std::uint64_t back = round_down(drive.size_bytes(), kBlockBytes) - kIdentityBytes;
  int error = co_await drive.write(0, zeros, Priority::host);
  if (error == 0) error = co_await drive.write(back, zeros, Priority::host);
  if (error == 0) error = co_await drive.flush();
  if (error == 0) co_return Result<>{};
  co_return failure(ErrorCode::io,
                    fmt::format("cannot write to {}: {}", candidate.path, describe_error(error)));
}

}  // namespace eplog
