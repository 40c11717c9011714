#include "array/provision.h"

#include <fmt/core.h>

#include "array/stack.h"
#include "array/validation.h"
#include "dedup/dedup.h"
#include "members/discovery.h"
#include "members/membership.h"

namespace eplog {
namespace {

// Runs `body(loop)` to its end on a loop of its own.
template <typename T, typename Body>
Result<T> run_alone(Environment* environment, Body body) {
  std::unique_ptr<Environment> owned;
  if (environment == nullptr) {
    Result<std::unique_ptr<Environment>> made = linux_environment();
    if (!made) return failure(made.error());
    owned = std::move(*made);
    environment = owned.get();
  }
  Loop loop(*environment);
  Result<T> result = loop.run(body(loop));
  while (loop.has_pending_io()) loop.turn();
  return result;
}

std::uint64_t smallest_size(std::span<const Candidate> candidates) {
  std::uint64_t size = candidates.empty() ? 0 : UINT64_MAX;
  for (const Candidate& candidate : candidates)
    size = std::min(size, candidate.drive->size_bytes());
  return size;
}

Result<> check_spares(const ArrayOptions& options, const Geometry& geometry,
                      std::span<const Candidate> spares) {
  for (std::size_t i = 0; i < spares.size(); ++i) {
    const Role role = i < options.spare_ssds.size() ? Role::ssd : Role::log;
    if (spares[i].drive->size_bytes() >= geometry.least_device_bytes(role)) continue;
    return failure(ErrorCode::invalid,
                   fmt::format("the spare {} has {} bytes, and needs {}", spares[i].path,
                               spares[i].drive->size_bytes(), geometry.least_device_bytes(role)));
  }
  return {};
}

struct Plan {
  Label label;  // Without what is random.
  std::uint64_t capacity_bytes = 0;
};

Result<Plan> plan_array(ArrayOptions options, std::uint64_t ssd_bytes, std::uint64_t log_bytes,
                        std::uint32_t leaf_stripes = 0) {
  ArrayOptions unsized = options;
  unsized.size_bytes.reset();
  const Result<Geometry> largest = plan_geometry(unsized, ssd_bytes, log_bytes, leaf_stripes);
  if (!largest) return failure(largest.error());
  Plan plan{{.name = options.name}, largest->size_bytes};
  if (options.dedup.enabled.value_or(false)) {
    const Result<dedup::Sizes> sizes = dedup::plan_sizes(options, largest->size_bytes);
    if (!sizes) return failure(sizes.error());
    plan.label.contents = Contents::deduplicated_lun;
    plan.label.layer_size_bytes = sizes->lun_bytes;
    plan.capacity_bytes = sizes->capacity_bytes;
    options.size_bytes = sizes->blocks_bytes;
  } else {
    plan.capacity_bytes = std::max(plan.capacity_bytes, options.size_bytes.value_or(0));
  }
  const Result<Geometry> geometry = plan_geometry(options, ssd_bytes, log_bytes, leaf_stripes);
  if (!geometry) return failure(geometry.error());
  plan.label.geometry = *geometry;
  return plan;
}

Label new_label(Environment& environment, Label label) {
  label.salt = environment.random() | 1U;
  for (std::uint8_t& byte : label.uuid) byte = static_cast<std::uint8_t>(environment.random());
  label.uuid[6] = (label.uuid[6] & 0x0fU) | 0x40U;  // A random UUID, as RFC 4122 marks it.
  label.uuid[8] = (label.uuid[8] & 0x3fU) | 0x80U;
  for (unsigned i = 0; i < label.geometry.members(); ++i)
    label.seats.push_back({environment.random()});
  return label;
}

// An empty array is two roots that name no frame. The labels come last, and make it an array.
Task<Result<>> write_empty_array(Loop& loop, const ArrayOptions& options, Label label,
                                 std::span<Candidate> candidates) {
  std::vector<Member> seated;
  seated.reserve(label.seats.size());
  for (std::size_t i = 0; i < label.seats.size(); ++i) {
    seated.push_back({.seat = label.seats[i],
                      .status = {.path = candidates[i].path},
                      .drive = std::move(candidates[i].drive)});
  }
  const OpenOptions how;
  const Limits limits;
  Health health(loop, nullptr);
  const Basics basics(loop, options, how, limits, label, health);
  Members members(basics, std::move(seated));
  members.set_brittle(true);
  Root root{.journal = {label.geometry.metadata_offset, JournalSizes(label.geometry).ring}};
  for (; root.number < 2; ++root.number) {
    co_await write_root(members, root.number, encode_root(root, label.salt));
  }
  const LogState closed(loop);
  Membership membership(basics, members, closed, label);
  co_await membership.record_start();
  if (members.lost() == 0) co_return Result<>{};
  co_return failure(ErrorCode::io, "cannot write to " + members.describe_lost());
}

CreateReport creation_report(Environment& environment, const ArrayOptions& options,
                             const Label& label, const Plan& planned) {
  const Geometry& geometry = label.geometry;
  return {.identity = label.identity(),
          .capacity_bytes = planned.capacity_bytes,
          .spare_bytes = (geometry.slots - geometry.stripes()) * geometry.chunk_bytes,
          .log_capacity_bytes = geometry.log_bytes,
          .memory_when_full_bytes = MemoryNeeds(geometry, false).least_bytes +
                                    layer_needs(label, options.dedup, {}).least_bytes,
          .memory_available_bytes = memory_allowed(options, environment)};
}

Task<Result<CreateReport>> plan_on(Loop& loop, const ArrayOptions& options, std::uint64_t ssd_bytes,
                                   std::uint64_t log_bytes) {
  const Result<Plan> plan = plan_array(options, ssd_bytes, log_bytes);
  if (!plan) co_return failure(plan.error());
  const Label label = new_label(loop.environment(), plan->label);
  co_return creation_report(loop.environment(), options, label, *plan);
}

Task<Result<CreateReport>> create_on(Loop& loop, const ArrayOptions& options, CreateOptions how,
                                     std::uint32_t leaf_stripes) {
  const Access access = how.dry_run ? Access::read_only : Access::read_write;
  std::vector<std::string> paths = listed_paths(options);
  Result<std::vector<Candidate>> found = co_await inspect_all(
      loop, std::move(paths), access, options.member_timeout, kTimeoutsUntilFailed);
  if (!found) co_return failure(found.error());
  const std::span<Candidate> candidates = *found;
  for (const Candidate& candidate : candidates) {
    if (!candidate.drive) co_return failure(candidate.open_error);
  }

  const std::uint64_t ssd_bytes = smallest_size(candidates.first(options.ssds.size()));
  const std::uint64_t log_bytes =
      smallest_size(candidates.subspan(options.ssds.size(), options.logs.size()));
  const Result<Plan> plan = plan_array(options, ssd_bytes, log_bytes, leaf_stripes);
  if (!plan) co_return failure(plan.error());
  const Geometry& geometry = plan->label.geometry;
  const std::optional<std::uint64_t> no_array;
  Result<> result = check_spares(options, geometry, candidates.subspan(geometry.members()));
  for (const Candidate& candidate : candidates) {
    if (result && !how.force) result = co_await require_blank(candidate, no_array);
  }

  const Label label = new_label(loop.environment(), plan->label);
  for (Candidate& candidate : candidates) {
    if (result && !how.dry_run) result = co_await erase_identity(loop, candidate, how.force);
  }
  if (result && !how.dry_run) result = co_await write_empty_array(loop, options, label, candidates);
  if (!result) co_return failure(result.error());

  co_return creation_report(loop.environment(), options, label, *plan);
}

Task<Result<unsigned>> destroy_on(Loop& loop, const ArrayOptions& options) {
  std::vector<std::string> paths = listed_paths(options);
  Result<std::vector<Candidate>> candidates = co_await inspect_all(
      loop, std::move(paths), Access::read_write, options.member_timeout, kTimeoutsUntilFailed);
  if (!candidates) co_return failure(candidates.error());
  const Result<Label> label = choose_array(*candidates, options.name);
  if (!label) co_return failure(label.error());

  std::erase_if(*candidates, [&](const Candidate& candidate) {
    return !candidate.label || candidate.salt != label->salt;
  });
  for (const Candidate& candidate : *candidates) {
    if (!candidate.drive) co_return failure(candidate.open_error);
  }
  for (Candidate& candidate : *candidates) {
    const Result<> erased = co_await erase_identity(loop, candidate, false);
    if (!erased) co_return failure(erased.error());
  }
  co_return static_cast<unsigned>(candidates->size());
}

Task<Result<Label>> peek_label(Loop& loop, std::string path) {
  const Time timeout = ArrayOptions().member_timeout;
  const Candidate candidate =
      co_await inspect(loop, path, Access::peek, timeout, kTimeoutsUntilFailed);
  if (!candidate.drive) co_return failure(candidate.open_error);
  if (!candidate.label) {
    co_return failure(candidate.label.error().code, path + ": " + candidate.label.error().message);
  }
  co_return candidate.label;
}

CreateReport report_on_existing(Environment& environment, ArrayOptions options,
                                const Label& label) {
  const Geometry& geometry = label.geometry;
  Plan plan{label, std::max(geometry.default_size_bytes(), geometry.size_bytes)};
  if (label.contents == Contents::deduplicated_lun) {
    options.chunk_bytes = geometry.chunk_bytes;
    options.size_bytes = label.layer_size_bytes;
    options.dedup.overcommit = true;
    const Result<dedup::Sizes> sizes = dedup::plan_sizes(options, geometry.default_size_bytes());
    if (sizes) plan.capacity_bytes = sizes->capacity_bytes;
  }
  return creation_report(environment, options, label, plan);
}

Task<Result<CreateReport>> plan_of_member_on(Loop& loop, const ArrayOptions& options,
                                             std::string path) {
  const Result<Label> label = co_await peek_label(loop, path);
  if (!label) co_return failure(label.error());
  co_return report_on_existing(loop.environment(), options, *label);
}

LabelReport report_on(const Label& label) {
  const Role role = label.geometry.role_of(label.own_seat);
  LabelReport report{
      .identity = label.identity(),
      .format_version = label.version,
      .generation = label.generation,
      .role = role,
      .position = label.own_seat.value - (role == Role::log ? label.geometry.ssds : 0),
      .ssd_bytes = label.geometry.ssd_bytes,
      .log_device_bytes = label.geometry.log_device_bytes,
      .spare_percent = label.geometry.spare_percent};
  for (const Seat& seat : label.seats) report.member_states.push_back(seat.state);
  return report;
}

}  // namespace

Result<CreateReport> create_with_leaves(std::uint32_t leaf_stripes, const ArrayOptions& options,
                                        const CreateOptions& how, Environment* environment) {
  if (const Result<> valid = validate(options); !valid) return failure(valid.error());
  return run_alone<CreateReport>(
      environment, [&](Loop& loop) { return create_on(loop, options, how, leaf_stripes); });
}

Result<CreateReport> create(const ArrayOptions& options, const CreateOptions& how,
                            Environment* environment) {
  return create_with_leaves(0, options, how, environment);
}

Result<CreateReport> plan(const ArrayOptions& options, std::uint64_t ssd_bytes,
                          std::uint64_t log_device_bytes, Environment* environment) {
  if (const Result<> valid = validate(options); !valid) return failure(valid.error());
  return run_alone<CreateReport>(
      environment, [&](Loop& loop) { return plan_on(loop, options, ssd_bytes, log_device_bytes); });
}

Result<CreateReport> plan_of_member(const ArrayOptions& options, const std::string& path,
                                    Environment* environment) {
  return run_alone<CreateReport>(
      environment, [&](Loop& loop) { return plan_of_member_on(loop, options, path); });
}

Result<unsigned> destroy(const ArrayOptions& options, Environment* environment) {
  if (const Result<> valid = validate_policies(options); !valid) return failure(valid.error());
  return run_alone<unsigned>(environment, [&](Loop& loop) { return destroy_on(loop, options); });
}

Result<LabelReport> examine(const std::string& path, Environment* environment) {
  return run_alone<Label>(environment, [&](Loop& loop) { return peek_label(loop, path); })
      .map(report_on);
}

}  // namespace eplog
