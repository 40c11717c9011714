#include "repair/repairs.h"

#include <fmt/core.h>

#include "io/device_calls.h"
#include "members/discovery.h"

namespace eplog {
namespace {

void unlist(ArrayOptions& options, const std::string& path) {
  for (auto* list : {&options.ssds, &options.logs, &options.spare_ssds, &options.spare_logs}) {
    std::erase(*list, path);
  }
}

}  // namespace

Repairs::Repairs(Engine& engine)
    : basics_(engine.basics),
      members_(engine.members),
      progress_(engine.books.repairs()),
      stopping_(basics_.loop),
      sweep_(basics_,
             {engine.members, engine.directory, engine.mender, engine.losses, engine.writer,
              engine.committer},
             engine.hosts, stopping_),
      rebuilder_(basics_, engine.members, engine.membership, engine.committer, sweep_, progress_,
                 stopping_),
      log_scrubber_(basics_, engine.members, engine.directory, engine.mender, engine.losses,
                    engine.batcher),
      scrubber_(basics_,
                {engine.members, engine.membership, engine.map, engine.directory, engine.pages,
                 engine.losses, engine.checkpoints, engine.committer, log_scrubber_, sweep_},
                progress_, stopping_),
      seating_(basics_, engine.members, engine.membership, engine.directory, engine.batcher,
               engine.committer),
      spares_(basics_, members_, seating_, stopping_),
      returns_(basics_, engine.members, seating_, stopping_),
      scrub_wanted_(basics_.loop),
      job_ended_(basics_.loop) {}

void Repairs::start() {
  awaited_ = members_.rebuilding();
  tasks_.push_back(run_jobs());
  tasks_.push_back(spares_.run());
  tasks_.push_back(returns_.run());
}

Task<> Repairs::stop() {
  stopping_.set();
  co_await join(tasks_);
}

Task<> Repairs::run_jobs() {
  while (!ending()) {
    if (members_.rebuilding() != 0) {
      running_ = Job::rebuild;
      co_await rebuilder_.rebuild();
    } else if (progress_.scrub_cursor) {
      running_ = Job::scrub;
      co_await scrubber_.scrub();
    } else {
      co_await basics_.health.wait(members_.seats_changed(), scrub_wanted_, stopping_.signal());
      continue;
    }
    running_ = Job::none;
    awaited_ &= ~members_.online();
    job_ended_.notify();
  }
}

Task<Result<>> Repairs::start_scrub() {
  awaited_ &= members_.in_service();
  while (running_ == Job::scrub && (!progress_.scrub_cursor || scrubber_.cancelled()) &&
         !ending()) {
    co_await basics_.health.wait(job_ended_);
  }
  if (!progress_.scrub_cursor) {
    progress_.begin_scrub();
    scrub_stopped_ = false;
    scrub_wanted_.notify();
  }
  co_return basics_.health.result();
}

Task<> Repairs::stop_scrub() {
  if (!progress_.scrub_cursor) co_return;
  scrub_stopped_ = true;
  if (running_ == Job::scrub) {
    scrubber_.cancel();
  } else {
    progress_.scrub_cursor.reset();
    job_ended_.notify();
  }
  while (scrubber_.cancelled() && !basics_.faulted()) co_await basics_.health.wait(job_ended_);
}

Task<Result<>> Repairs::start_replace(std::string old_path, std::string new_path, bool force) {
  const Seating::Change change = co_await seating_.begin_change();
  const Result<MemberIndex> index = co_await seating_.find_member(old_path);
  if (!index) co_return failure(index.error());
  const Result<> result = co_await seating_.replace(*index, new_path, force);
  if (result) awaited_ = (awaited_ & members_.in_service()) | bit(*index);
  co_return result;
}

Task<Result<>> Repairs::offline(std::string path) {
  const Seating::Change change = co_await seating_.begin_change();
  const Result<MemberIndex> index = co_await seating_.find_member(path);
  if (!index) co_return failure(index.error());
  co_return co_await seating_.keep_offline(*index);
}

// An array does not start with one device listed twice, so the spare's other lines go.
Task<Result<>> Repairs::add_spare(ArrayOptions& options, Role role, std::string path, bool force) {
  const Seating::Change change = co_await seating_.begin_change();
  const Result<> fit = co_await seating_.prepare_spare(role, path, force);
  if (!fit) co_return fit;
  const std::string device = co_await identify_device(basics_.loop, path, options.member_timeout);
  const std::vector<std::string> listed = listed_paths(options);
  for (const std::string& other : listed) {
    const std::string same = co_await identify_device(basics_.loop, other, options.member_timeout);
    if (same == device || other == path) unlist(options, other);
  }
  (role == Role::ssd ? options.spare_ssds : options.spare_logs).push_back(path);
  spares_.note_added(path);
  co_return Result<>{};
}

Task<Result<>> Repairs::remove_spare(ArrayOptions& options, std::string path) {
  const Seating::Change change = co_await seating_.begin_change();
  const std::vector<SpareStatus> unused = spares_.describe();
  if (std::ranges::count(unused, path, &SpareStatus::path) == 0) {
    co_return failure(ErrorCode::not_found,
                      path + " is no unused spare; eplogctl status lists them");
  }
  unlist(options, path);
  co_return Result<>{};
}

Task<Result<>> Repairs::wait() {
  while (running_ != Job::none || members_.rebuilding() != 0 || progress_.scrub_cursor ||
         spares_.has_work() || seating_.changing()) {
    if (basics_.faulted()) co_return basics_.health.result();
    if (stopping_.is_set()) {
      co_return failure(ErrorCode::stopped,
                        "the array was stopped; the repair resumes when it starts");
    }
    co_await basics_.health.wait(job_ended_, seating_.change_ended(), members_.seats_changed(),
                                 stopping_.signal());
  }
  if (const Mask failed = std::exchange(awaited_, 0) & ~members_.online(); failed != 0) {
    const MemberStatus& member = members_[members_in(failed).front()].status;
    co_return failure(ErrorCode::io,
                      fmt::format("the rebuild of {} ended: {}", member.path, member.reason));
  }
  co_return basics_.health.result();
}

void Repairs::describe(Status& status) const {
  if (members_.rebuilding() != 0)
    status.rebuild = sweep_.progress(rebuilder_.cursor(), running_ == Job::rebuild);
  if (progress_.scrub_cursor)
    status.scrub = sweep_.progress(*progress_.scrub_cursor, running_ == Job::scrub);
  status.scrub_stopped = scrub_stopped_;
  status.spares = spares_.describe();
}

}  // namespace eplog
