#include "checkpoint/checkpoint_writer.h"

#include <algorithm>

#include "checkpoint/root_io.h"

namespace eplog {
namespace {

constexpr std::size_t kPagesBetweenYields = 4096;
constexpr std::size_t kSectionsBetweenYields = 256;

}  // namespace

void CheckpointWriter::resume(const Root& root, std::deque<CheckpointStart> starts) {
  durable_ = root;
  journal_.resume(std::move(starts));
}

std::uint64_t CheckpointWriter::request_full() {
  return rewrite_until_ = durable_.swept + planner_.round();
}

Task<> CheckpointWriter::write(Ledger& ledger, LogStart log, Priority priority) {
  // 1. Write the pages that are to be merged, and then the journal's frames.
  Root root = durable_;
  ++root.number;
  root.start_id = log.start_id;
  const CheckpointPlanner::Orders orders{
      .from = root.swept,
      .at_least_to = std::max(journal_.least_sweep(root), at_least_to_),
      .rewrite_until = rewrite_until_,
      .waiting_bytes = parts_.memory.waiting_bytes()};
  const CheckpointPlan plan = planner_.plan(parts_.map.take_touched(), orders);
  journal_.begin(root, plan.swept);
  for (std::span<const PageNumber> left = plan.merged; !left.empty() && !basics_.faulted();) {
    const auto some = left.first(basics_.limits.merge_step_pages.allow(left.size()));
    co_await merge(some, priority);
    left = left.subspan(some.size());
  }
  co_await list_pages(plan);
  co_await list_slots(plan);
  if (full_pending() && root.swept >= rewrite_until_) ++ledger.full_checkpoints;
  journal_.next().ledger(ledger);
  co_await journal_.end();

  // 2. The root must not become durable before those, and the data and parity that they name.
  co_await parts_.members.flush(basics_.geometry.ssd_mask());
  if (!log.closed && would_strand_the_log()) {
    basics_.health.set_fault(
        {ErrorCode::faulted,
         "recent writes are only on members that are lost: " + parts_.members.describe_lost() +
             std::string(parts_.members.remedy())});
    co_return;
  }

  // 3. Write the root. Only then may the old pages be overwritten.
  complete_root(root, log);
  co_await write_root(parts_.members, root.number, encode_root(root, basics_.salt));
  if (basics_.faulted()) co_return;
  durable_ = root;
  co_await parts_.map.checkpoint_is_durable();
  parts_.pages.free_retired();
}

Task<> CheckpointWriter::merge(std::span<const PageNumber> pages, Priority priority) {
  PagedMap& map = parts_.map;
  PageIndex& index = map.index();
  const PageFormat& format = map.format();
  const auto leaf_start = [&](PageNumber page, unsigned leaf) {
    return StripeNumber(page.value * format.page_stripes() + leaf * format.leaf_stripes());
  };
  std::vector<StripeNumber> leaves;
  for (const PageNumber page : pages) {
    for (unsigned leaf = 0; index[page].live > 0 && leaf < format.leaves(); ++leaf) {
      leaves.push_back(leaf_start(page, leaf));
    }
  }
  const PagedMap::Pins pins = co_await map.pin(leaves, Use::change);

  std::vector<PageStore::Image> images;
  for (const PageNumber page : pages) {
    if (index[page].live == 0) continue;
    PageStore::Image& image = images.emplace_back(PageStore::Image{page});
    for (unsigned leaf = 0; leaf < format.leaves(); ++leaf) {
      image.leaves.push_back(basics_.loop.buffers().allocate_copy(
          map.leaf(pins, leaf_start(page, leaf)), kBlockBytes));
    }
  }
  const std::vector<PagePlace> places = co_await parts_.pages.write(std::move(images), priority);

  auto next_place = places.begin();
  for (const PageNumber page : pages) {
    const std::uint64_t live = index[page].live;
    const PagePlace place = live > 0 ? *next_place++ : PagePlace{};
    if (index[page].block > PagedMap::kImportedBlock) parts_.pages.retire(index[page].block);
    index.set(page, live, place, {});
    journal_.next().page(page, live, place, {});
  }
  co_await take_a_breath();
}

Task<> CheckpointWriter::list_pages(const CheckpointPlan& plan) {
  PageIndex& index = parts_.map.index();
  std::size_t count = 0;
  for (const PageNumber page : plan.restated) {
    journal_.next().page(page, index[page].live, index.place(page), index.waiting(page));
    index.note_saved(page);
    if (++count % (kPagesBetweenYields / 4) == 0) co_await take_a_breath();
  }
  for (const PageNumber page : plan.changed) {
    journal_.next().changes(page, index[page].live, index.unsaved(page));
    index.note_saved(page);
    if (++count % kPagesBetweenYields == 0) co_await take_a_breath();
  }
}

Task<> CheckpointWriter::list_slots(const CheckpointPlan& plan) {
  std::vector<Section> restated = plan.restated_sections;
  std::size_t count = 0;
  for (const Section& section : plan.changed_sections) {
    const SlotChanges& changes = parts_.directory.slot_changes()[section.ssd.value];
    if (!journal_.next().slots(section, changes.gained.touching(section),
                               changes.dropped.touching(section))) {
      restated.push_back(section);
    }
    if (++count % kSectionsBetweenYields == 0) co_await take_a_breath();
  }
  for (std::span<const Section> left = restated; !left.empty();) {
    const auto some = left.first(std::min(left.size(), 2 * kSectionsBetweenYields));
    const std::vector<SectionBits> bits = parts_.directory.mapped_slots(some);
    for (std::size_t i = 0; i < some.size(); ++i) journal_.next().section(some[i], bits[i]);
    left = left.subspan(some.size());
    if (!left.empty()) co_await take_a_breath();
  }
}

Task<> CheckpointWriter::take_a_breath() {
  co_await journal_.drain();
  co_await basics_.loop.yield();
}

// A root writes off the SSDs that it marks absent. If the log that goes on after it cannot be
// replayed without them, the array could then not start even with every member back.
bool CheckpointWriter::would_strand_the_log() const {
  const Members& members = parts_.members;
  if (members.log_protects() || members.lost() <= basics_.geometry.parity) return false;
  return std::ranges::any_of(
      members_in(basics_.geometry.ssd_mask() & ~members.in_service()), [this](MemberIndex ssd) {
        return parts_.membership.label().seats[ssd.value].state == MemberState::online;
      });
}

void CheckpointWriter::complete_root(Root& root, const LogStart& log) const {
  check(log.cursor.next >= durable_.log.next && log.cursor.position >= durable_.log.position,
        "no root goes back in the log");
  root.log = log.cursor;
  root.log_closed = log.closed;
  root.copy_tails = log.copy_tails;
  root.format_1 = false;
  root.fast_flush = basics_.options.cache.flush == FlushMode::fast;
  root.generation = parts_.membership.label().generation;
  root.absent = basics_.geometry.ssd_mask() & ~parts_.members.in_service();
  root.returning = 0;
  for (const MemberIndex ssd : members_in(root.absent)) {
    if (parts_.members[ssd].seat.returns) root.returning |= bit(ssd);
  }
  root.totals = parts_.map.totals();
  root.needs_recount = parts_.map.needs_recount();
}

}  // namespace eplog
