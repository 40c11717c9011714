#include "checkpoint/checkpoint_plan.h"

namespace eplog {
namespace {

// What the journal takes, on average, for the head of an item and for a run of slots.
constexpr std::uint64_t kUsualHeadBytes = 6;
constexpr std::uint64_t kUsualRunBytes = 2;

}  // namespace

CheckpointPlanner::CheckpointPlanner(const Basics& basics, const Directory& directory,
                                     const Space& space)
    : basics_(basics),
      directory_(directory),
      index_(directory.map().index()),
      space_(space),
      sizes_(basics.geometry),
      order_(basics.geometry) {}

bool CheckpointPlanner::must_merge(const PageIndex::Page& page) const {
  return page.live == 0 || page.needs_rewrite || page.waiting.size() >= sizes_.crowded_page;
}

// What is empty needs no restating: the journal says how it came to be, or never names it.
std::uint64_t CheckpointPlanner::next_in_use(std::uint64_t position, std::uint64_t end) const {
  while (position < end) {
    const std::uint64_t place = position % order_.round();
    if (place < order_.pages()) {
      const PageNumber next = index_.next(PageNumber(place));
      position += next.value - place;
      if (next.value < order_.pages()) break;
    } else if (const Section section = order_.section_at(place);
               space_[section.ssd].has_taken_in(section.number)) {
      break;
    } else {
      ++position;
    }
  }
  return std::min(position, end);
}

void CheckpointPlanner::earn_steps(std::span<const PageNumber> touched) {
  const Geometry& geometry = basics_.geometry;
  std::uint64_t bytes = 0;
  for (const PageNumber number : touched) {
    bytes += kUsualHeadBytes + (must_merge(index_[number]) ? 0 : index_[number].unsaved_bytes());
  }
  std::uint64_t in_use = index_.existing();
  for (const MemberIndex ssd : members_in(geometry.ssd_mask())) {
    const SlotChanges& changes = directory_.slot_changes()[ssd.value];
    bytes += kUsualRunBytes * (changes.gained.all().size() + changes.dropped.all().size());
    in_use += space_[ssd].sections_in_use();
  }
  bytes = frame_bytes(geometry, bytes) * geometry.data_chunks();

  const Limit& least = basics_.limits.least_round_bytes;
  const std::uint64_t by_size =
      index_.existing() * directory_.map().format().page_bytes() / kPageShareOfRound;
  const std::uint64_t round_bytes = least.note(by_size < least.value()) ? least.value() : by_size;
  steps_earned_ += static_cast<double>(in_use * bytes) / static_cast<double>(round_bytes);
}

void CheckpointPlanner::sweep(CheckpointPlan& plan, std::span<const PageNumber> touched,
                              const Orders& orders) {
  std::uint64_t waiting = index_.waiting_bytes();
  for (const PageNumber number : touched) {
    if (must_merge(index_[number])) waiting -= index_[number].waiting.memory_bytes();
  }
  // The pages with at least half of the average have more than half of all.
  const std::uint64_t many_bytes = waiting / std::max<std::uint64_t>(2 * index_.existing(), 1);
  std::uint64_t rewrites = basics_.limits.full_checkpoint_step_stripes.allow(
      orders.rewrite_until - std::min(orders.rewrite_until, orders.from),
      directory_.map().format().page_stripes());

  const std::uint64_t end = orders.from + order_.round();
  for (plan.swept = next_in_use(orders.from, end); plan.swept < end;
       plan.swept = next_in_use(plan.swept + 1, end)) {
    const bool is_short =
        waiting > orders.waiting_bytes || basics_.limits.waiting_bytes.exceeded_by(waiting);
    const bool rewrite = plan.swept < orders.rewrite_until;
    if (plan.swept >= orders.at_least_to && steps_earned_ < 1 && !is_short &&
        !(rewrite && rewrites > 0)) {
      return;
    }
    steps_earned_ = std::max(steps_earned_ - 1, 0.0);
    rewrites -= std::min<std::uint64_t>(rewrites, 1);

    const std::uint64_t place = plan.swept % order_.round();
    if (place >= order_.pages()) {
      plan.restated_sections.push_back(order_.section_at(place));
      continue;
    }
    const PageIndex::Page& page = index_[PageNumber(place)];
    const bool merges = rewrite || must_merge(page) || page.waiting.size() > sizes_.restated_page ||
                        (is_short && page.waiting.memory_bytes() > many_bytes);
    (merges ? plan.merged : plan.restated).emplace_back(place);
    if (merges && !must_merge(page)) waiting -= page.waiting.memory_bytes();
  }
  steps_earned_ = 0;
}

void CheckpointPlanner::list_sections(CheckpointPlan& plan, Run<std::uint64_t> swept) const {
  for (const MemberIndex ssd : members_in(basics_.geometry.ssd_mask())) {
    const SlotChanges& changes = directory_.slot_changes()[ssd.value];
    for (Section section{ssd, 0};; ++section.number) {
      std::uint64_t next = UINT64_MAX;
      for (const SlotRuns* runs : {&changes.gained, &changes.dropped}) {
        const std::span<const SlotRun> rest = runs->from(section.first());
        if (!rest.empty()) next = std::min(next, (rest.front().first.value - 1) / kSectionSlots);
      }
      if (next == UINT64_MAX) break;
      section.number = std::max(section.number, next);
      if (!order_.is_among(order_.place_of(section), swept)) {
        plan.changed_sections.push_back(section);
      }
    }
  }
}

CheckpointPlan CheckpointPlanner::plan(std::span<const PageNumber> touched, const Orders& orders) {
  CheckpointPlan plan;
  earn_steps(touched);
  sweep(plan, touched, orders);
  const Run<std::uint64_t> swept = order_.passed(orders.from, plan.swept);
  list_sections(plan, swept);

  std::uint64_t listed = 0;
  for (const PageNumber number : touched) {
    if (order_.is_among(number.value, swept)) continue;
    const std::uint64_t with_it = listed + index_[number].unsaved_bytes();
    if (must_merge(index_[number]) || with_it > sizes_.changes ||
        basics_.limits.listed_change_bytes.exceeded_by(with_it)) {
      plan.merged.push_back(number);
    } else {
      plan.changed.push_back(number);
      listed = with_it;
    }
  }
  std::ranges::sort(plan.merged);
  return plan;
}

}  // namespace eplog
