#include "members/label_io.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "format/codec.h"

namespace eplog {
namespace {

constexpr std::uint64_t kIdentityBytes = 4 * kBlockBytes;

struct LabelCopy {
  unsigned slot = 0;
  Buffer block;
  Task<IoError> read;
  Result<Label> label = failure(ErrorCode::not_found, "it has no eplog label");
  std::uint64_t salt = 0;

  [[nodiscard]] bool unsupported() const {
    return !label && label.error().code == ErrorCode::unsupported;
  }
  [[nodiscard]] bool intact() const { return label || unsupported(); }
  [[nodiscard]] bool agrees_with(const LabelCopy& other) const {
    return intact() && other.intact() && salt == other.salt &&
           (!label || !other.label || label->own_seat == other.label->own_seat);
  }
};

// A label may be another array's, left at the end of a device that has grown since, or another
// member's, in host data that went astray. The device is what most copies say, or the first.
void choose_label(std::span<LabelCopy> copies, Candidate& candidate) {
  const auto votes = [&](const LabelCopy& copy) {
    return std::ranges::count_if(copies,
                                 [&](const auto& other) { return copy.agrees_with(other); });
  };
  const LabelCopy& elected = *std::ranges::max_element(copies, {}, votes);
  const LabelCopy* best = nullptr;
  for (const LabelCopy& copy : copies) {
    if (!copy.agrees_with(elected) || (best != nullptr && best->unsupported())) continue;
    if (best == nullptr || copy.unsupported() || copy.label->generation > best->label->generation) {
      best = &copy;
    }
  }
  if (best == nullptr) return;
  candidate.label = best->label;
  candidate.salt = best->salt;
  candidate.label_slot = best->slot;
}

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
    Task<IoError> read = drive.read(label_offsets(drive.size_bytes(), copy % 2).at(copy / 2),
                                    std::vector<Buffer>(1, block));
    copies.push_back({copy % 2, std::move(block), std::move(read)});
  }

  candidate.label = copies.front().label;
  for (LabelCopy& copy : copies) {
    const IoError error = co_await copy.read;
    if (error) {
      candidate.label = failure(ErrorCode::io, "its label is unreadable: " + error.describe());
      continue;
    }
    copy.label = decode_label(copy.block.bytes());
    copy.salt = peek_envelope(copy.block.bytes(), Magic::label).value_or(Envelope{}).salt;
  }
  choose_label(copies, candidate);
}

}  // namespace

Task<Candidate> inspect(Loop& loop, std::string path, Access access, Time timeout,
                        unsigned timeouts) {
  OpenedDevice opened = co_await open_device(loop, path, access, timeouts * timeout);
  Candidate candidate{.path = std::move(path),
                      .identity = opened.identity,
                      .silent = opened.silent,
                      .outstanding = opened.outstanding};
  if (!opened.as_asked) {
    candidate.open_error = opened.as_asked.error();
    candidate.label = failure(ErrorCode::io, candidate.open_error.message);
  }
  if (!opened.device) co_return candidate;

  auto drive = std::make_shared<Drive>(loop, std::move(opened.device), timeout, timeouts);
  co_await read_labels(loop, *drive, candidate);
  if (drive->abandoned()) {
    candidate.silent = true;
    candidate.outstanding = drive->abandon();
    candidate.open_error = {ErrorCode::io, candidate.path + ": " + kAbandoned.describe()};
    candidate.label = failure(candidate.open_error);
  } else if (opened.as_asked) {
    candidate.drive = std::move(drive);
  }
  co_return candidate;
}

Task<Result<std::vector<Candidate>>> inspect_all(Loop& loop, std::vector<std::string> paths,
                                                 Access access, Time timeout, unsigned timeouts) {
  std::vector<Task<Candidate>> inspections;
  inspections.reserve(paths.size());
  for (const std::string& path : paths)
    inspections.push_back(inspect(loop, path, access, timeout, timeouts));
  std::vector<Candidate> candidates;
  for (Task<Candidate>& inspection : inspections) {
    Candidate candidate = co_await inspection;
    candidates.push_back(std::move(candidate));
  }

  std::map<std::string, std::string> path_by_device;
  for (const Candidate& candidate : candidates) {
    const auto [earlier, is_new] = path_by_device.emplace(candidate.identity, candidate.path);
    if (is_new) continue;
    co_return failure(ErrorCode::invalid,
                      fmt::format("{} and {} are the same device; list each device once",
                                  earlier->second, candidate.path));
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
  IoError error = co_await drive.write(0, zeros);
  if (!error) error = co_await drive.write(back, zeros);
  if (!error) error = co_await drive.flush();
  if (!error) co_return Result<>{};
  co_return failure(ErrorCode::io,
                    fmt::format("cannot write to {}: {}", candidate.path, error.describe()));
}

}  // namespace eplog
