#include "engine/recovery/checkpoint_loader.h"

#include "checkpoint/journal_reader.h"
#include "format1/old_map.h"

namespace eplog {
namespace {

constexpr const char* kMissedCheckpoint = "it has missed a checkpoint";
// Of each SSD. A shorter one is read even for a status, which then shows any damage to it.
constexpr std::uint64_t kLongJournalBytes = 2 << 20;

}  // namespace

Task<Result<FoundRoot>> CheckpointLoader::find_root() {
  Members& members = parts_.members;
  const std::optional<FoundRoot> found = co_await read_root(members);
  if (found) {
    const Root& root = found->root;
    for (const MemberIndex ssd : members_in(members.in_service() & basics_.geometry.ssd_mask())) {
      const bool was_absent =
          (root.absent & bit(ssd)) != 0 && members[ssd].seat.joined <= root.generation;
      if (was_absent && (root.returning & bit(ssd)) != 0) {
        members.pause(ssd);
      } else if (was_absent || (found->lagging & bit(ssd)) != 0) {
        members.take_out(ssd, MemberState::stale, kMissedCheckpoint);
      }
    }
  }
  if (const Result<> health = basics_.health.result(); !health) co_return failure(health.error());
  if (!found || !(found->certainly_newest || basics_.how.accept_loss)) {
    co_return failure(ErrorCode::damaged,
                      "the checkpoint's root is damaged on every SSD that is present" +
                          std::string(members.remedy()));
  }
  co_return *found;
}

Task<Result<Ledger>> CheckpointLoader::load(FoundRoot found, Contents contents) {
  if (found.root.format_1) co_return co_await load_format_1(found);
  const OpenOptions& how = basics_.how;
  const bool is_long = found.root.head.position - found.root.tail.position > kLongJournalBytes;
  if (is_long && how.read_only && how.status_only && !how.store) {
    Result<Ledger> ledger = co_await load_ledger(found.root);
    has_map_ = ledger && contents == Contents::deduplicated_lun && !ledger->dedup;
    if (!has_map_) co_return ledger;
  }
  co_return co_await load_journal(found);
}

Task<Result<Ledger>> CheckpointLoader::load_ledger(Root root) {
  root.tail = root.last;
  PageIndex unused(parts_.map.format().pages(), basics_.geometry.ssds);
  const JournalTargets targets{unused};
  Result<JournalContents> contents = co_await read_journal(parts_.members, root, targets);
  if (!contents) co_return failure(contents.error());
  parts_.map.resume(root.totals, root.needs_recount);
  co_return std::move(contents->ledger);
}

// A root can be cut short, but not the frames before it: an SSD with neither is an old copy.
Mask CheckpointLoader::take_out_old_copies(const FoundRoot& found, Mask lack_last_frame) {
  for (const MemberIndex ssd : members_in(lack_last_frame & found.without)) {
    parts_.members.take_out(ssd, MemberState::stale, kMissedCheckpoint);
  }
  return lack_last_frame & found.without;
}

// The cache is still empty, and lends its room.
std::uint64_t CheckpointLoader::room_for_loading() const {
  const MemoryShare& memory = parts_.memory;
  return memory.waiting_bytes() + memory.cache_bytes() + memory.spare_bytes() / 2;
}

// An array that is only read has no use for the taken slots.
Task<Result<Ledger>> CheckpointLoader::load_journal(const FoundRoot& found) {
  const Root& root = found.root;
  PageIndex& index = parts_.map.index();
  const JournalTargets targets{
      index, basics_.how.read_only ? nullptr : &parts_.space, {}, room_for_loading()};
  Result<JournalContents> contents = co_await read_journal(parts_.members, root, targets);
  if (!contents) co_return failure(contents.error());
  const Mask old_copies = take_out_old_copies(found, contents->lack_last_frame);
  parts_.map.resume(root.totals, root.needs_recount);
  parts_.checkpoints.resume(root, std::move(contents->starts));
  if (((contents->damaged | contents->lack_last_frame) & ~old_copies) != 0) {
    parts_.checkpoints.request_full();
  }

  const bool fits = contents->window_end == index.end();
  std::vector<PageNumber> pages;
  parts_.pages.resume(root.journal);
  for (PageNumber page = index.next({}); page < index.end(); page = index.next(page + 1)) {
    if (!fits) pages.push_back(page);
    if (index[page].block == 0) continue;
    if (!parts_.pages.claim(index[page].block)) {
      co_return failure(ErrorCode::damaged, "the checkpoint names one block twice");
    }
    if (!fits) parts_.pages.retire(index[page].block);
  }
  if (!fits) {
    imported_ = std::make_unique<JournalWindow>(parts_.members, parts_.pages, root,
                                                parts_.memory.waiting_bytes());
    parts_.map.import(*imported_, pages);
    parts_.checkpoints.request_full_at_once();
  }
  co_return std::move(contents->ledger);
}

// The first checkpoint merges every page into the blocks that the old frames leave free.
Task<Result<Ledger>> CheckpointLoader::load_format_1(const FoundRoot& found) {
  const auto areas = format1::decode_areas(found.bytes, basics_.salt, basics_.geometry);
  const auto place = areas ? format1::place_journal(*areas, basics_.geometry) : std::nullopt;
  if (!areas || !place) {
    co_return failure(ErrorCode::damaged, "the root passes its checksum but is malformed");
  }
  auto old_map = std::make_unique<format1::OldMap>(
      parts_.members, *areas, parts_.memory.waiting_bytes() + parts_.memory.spare_bytes());
  Result<format1::OldMap::Contents> contents = co_await old_map->open();
  if (!contents) co_return failure(contents.error());
  take_out_old_copies(found, contents->lack_last_frame);

  imported_ = std::move(old_map);
  parts_.map.import(*imported_, contents->pages);
  const Directory::Survey survey = co_await parts_.directory.survey(parts_.space);
  if (survey.names_a_slot_twice) {
    co_return failure(ErrorCode::damaged, "the checkpoint names one slot twice");
  }

  parts_.pages.resume(place->ring);
  for (const format1::Area& area : *areas) {
    for (std::uint64_t block = area.first.position / kBlockBytes;
         block < area.end.position / kBlockBytes; ++block) {
      if (parts_.pages.claim(block)) parts_.pages.retire(block);
    }
  }
  Root root = found.root;
  root.journal = place->ring;
  root.tail = root.last = root.head = {place->first_position};
  parts_.checkpoints.resume(root, {});
  parts_.checkpoints.request_full_at_once();
  co_return std::move(contents->ledger);
}

}  // namespace eplog
