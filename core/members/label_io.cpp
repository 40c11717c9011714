#include "members/label_io.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "format/codec.h"

namespace eplog {
namespace {

struct LabelCopy {
  unsigned slot = 0;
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

std::uint64_t anchor_of(const Label& label) {
  return label.geometry.anchor_offset(label.geometry.role_of(label.own_seat));
}

Task<LabelCopy> read_copy(Loop& loop, Drive& drive, std::uint64_t offset, unsigned slot) {
  const Buffer block = loop.buffers().allocate(kBlockBytes);
  Buffers buffers(1, block);
  const IoError error = co_await drive.read(offset, std::move(buffers));
  LabelCopy copy{slot};
  if (error) {
    copy.label = failure(ErrorCode::io, "its label is unreadable: " + error.describe());
    co_return copy;
  }
  copy.label = decode_label(block.bytes());
  copy.salt = peek_envelope(block.bytes(), Magic::label).value_or(Envelope{}).salt;
  co_return copy;
}

// Adds the labels of the first of these places that has any which says that it belongs there.
Task<> read_anchor(Loop& loop, Drive& drive, std::vector<std::uint64_t> places,
                   std::vector<LabelCopy>& copies) {
  const std::size_t before = copies.size();
  for (const std::uint64_t anchor : places) {
    if (copies.size() > before || anchor == 0 || anchor + kAnchorBytes > drive.size_bytes())
      continue;
    for (unsigned slot = 0; slot < 2; ++slot) {
      LabelCopy copy = co_await read_copy(loop, drive, anchor + slot * kBlockBytes, slot);
      if (copy.label && anchor_of(*copy.label) == anchor) copies.push_back(std::move(copy));
    }
  }
}

Task<> read_labels(Loop& loop, Drive& drive, Candidate& candidate) {
  if (drive.size_bytes() < 2 * kAnchorBytes) {
    candidate.label =
        failure(ErrorCode::not_found,
                fmt::format("it has only {} bytes, and no label", drive.size_bytes()));
    co_return;
  }
  std::vector<Task<LabelCopy>> reads;  // Those at the front come first.
  for (unsigned copy = 0; copy < 4; ++copy) {
    const std::uint64_t offset = label_offsets(drive.size_bytes(), copy % 2).at(copy / 2);
    reads.push_back(read_copy(loop, drive, offset, copy % 2));
  }
  std::vector<LabelCopy> copies;
  candidate.label = LabelCopy().label;
  for (Task<LabelCopy>& read : reads) {
    LabelCopy copy = co_await read;
    if (!copy.label && copy.label.error().code == ErrorCode::io) candidate.label = copy.label;
    copies.push_back(std::move(copy));
  }
  choose_label(copies, candidate);

  std::vector<std::uint64_t> places = candidate.label ? std::vector(1, anchor_of(*candidate.label))
                                                      : possible_anchors(drive.size_bytes());
  co_await read_anchor(loop, drive, std::move(places), copies);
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
  const Buffers zeros(1, loop.buffers().allocate_zeroed(kAnchorBytes));
  const std::uint64_t back = round_down(drive.size_bytes(), kBlockBytes) - kAnchorBytes;
  const std::uint64_t anchor = candidate.label ? anchor_of(*candidate.label) : 0;
  IoError error = co_await drive.write(0, zeros);
  if (!error && anchor != 0 && anchor < back) error = co_await drive.write(anchor, zeros);
  if (!error) error = co_await drive.write(back, zeros);
  if (!error) error = co_await drive.flush();
  if (!error) co_return Result<>{};
  co_return failure(ErrorCode::io,
                    fmt::format("cannot write to {}: {}", candidate.path, error.describe()));
}

}  // namespace eplog
