#include "repair/repairs.h"

#include <fmt/core.h>

#include "repair/rebuild.h"
#include "repair/replace.h"
#include "repair/scrub.h"

namespace eplog {

void Repairs::start() {
  awaited_ = rebuilding(context_.members);
  tasks_.push_back(run_repairs());
  tasks_.push_back(run_spares());
  tasks_.push_back(returns_.run(stopping_));
}

Task<> Repairs::stop() {
  stopping_ = true;
  context_.changes.notify();
  co_await join(tasks_);
}

Task<> Repairs::run_repairs() {
  const std::function<bool()> scrub_must_yield = [this] {
    return ending() || rebuilding(context_.members) != 0;
  };
  while (!ending()) {
    rebuild_running_ = rebuilding(context_.members) != 0;
    scrub_running_ = !rebuild_running_ && context_.ledger.scrub_cursor;
    if (rebuild_running_) {
      co_await rebuild(engine_, sweep_, stopping_);
    } else if (scrub_running_) {
      co_await scrub(engine_, sweep_, scrub_must_yield, stopping_);
    } else {
      co_await context_.changes.wait();
      continue;
    }
    rebuild_running_ = scrub_running_ = false;
    awaited_ &= ~context_.members.online();
    context_.changes.notify();
  }
}

std::vector<std::string> Repairs::unused_spares(Role role) const {
  const ArrayOptions& options = context_.options;
  std::vector<std::string> paths = role == Role::ssd ? options.spare_ssds : options.spare_logs;
  for (unsigned i = 0; i < context_.geometry.members(); ++i) {
    std::erase(paths, context_.members[MemberIndex(i)].status.path);
  }
  return paths;
}

// Each spare is tried once in an opening. A member that has paused or was taken offline is
// expected back.
std::optional<std::pair<MemberIndex, std::string>> Repairs::next_takeover() const {
  const Members& members = context_.members;
  const Mask out = first_bits(context_.geometry.members()) & ~members.in_service();
  if (out == 0) return std::nullopt;
  for (const MemberIndex index : members_in(out)) {
    if (members[index].seat.state == MemberState::offline || members[index].paused) continue;
    for (const std::string& path : unused_spares(members[index].status.role)) {
      if (!tried_spares_.contains(path)) return std::pair(index, path);
    }
  }
  return std::nullopt;
}

Task<> Repairs::run_spares() {
  while (!ending()) {
    if (!next_takeover()) {
      co_await context_.changes.wait();
      continue;
    }
    const Semaphore::Units turn = co_await seating_.take();
    if (const auto takeover = next_takeover(); takeover && !ending()) {
      const Result<> seated =
          co_await replace_member(engine_, takeover->first, takeover->second, false);
      tried_spares_[takeover->second] = seated ? std::string() : seated.error().message;
    }
    context_.changes.notify();
  }
}

Task<Result<>> Repairs::start_scrub() {
  Ledger& ledger = context_.ledger;
  awaited_ &= context_.members.in_service();
  while (scrub_running_ && !ledger.scrub_cursor && !ending()) co_await context_.changes.wait();
  if (!ledger.scrub_cursor) {
    ledger.scrub_cursor = StripeNumber(0);
    ledger.scrub_so_far = {};
    context_.changes.notify();
  }
  co_return context_.health();
}

Task<Result<>> Repairs::start_replace(std::string old_path, std::string new_path, bool force) {
  const Semaphore::Units turn = co_await seating_.take();
  const Result<MemberIndex> index = co_await find_member(context_, old_path);
  Result<> result;
  if (index) {
    result = co_await replace_member(engine_, *index, new_path, force);
  } else {
    result = failure(index.error());
  }
  if (result) awaited_ = (awaited_ & context_.members.in_service()) | bit(*index);
  context_.changes.notify();
  co_return result;
}

Task<Result<>> Repairs::offline(std::string path) {
  const Semaphore::Units turn = co_await seating_.take();
  const Result<MemberIndex> index = co_await find_member(context_, path);
  Result<> result;
  if (index) {
    result = co_await take_offline(engine_, *index, std::string("on request"));
  } else {
    result = failure(index.error());
  }
  context_.changes.notify();
  co_return result;
}

Task<Result<>> Repairs::wait() {
  const Members& members = context_.members;
  while (rebuild_running_ || scrub_running_ || rebuilding(members) != 0 ||
         context_.ledger.scrub_cursor || next_takeover() || !seating_.unused()) {
    if (context_.faulted()) co_return context_.health();
    if (stopping_) {
      co_return failure(ErrorCode::stopped,
                        "the array was stopped; the repair resumes when it starts");
    }
    co_await context_.changes.wait();
  }
  if (const Mask failed = std::exchange(awaited_, 0) & ~members.online(); failed != 0) {
    const MemberStatus& member = members[members_in(failed).front()].status;
    co_return failure(ErrorCode::io,
                      fmt::format("the rebuild of {} ended: {}", member.path, member.reason));
  }
  co_return context_.health();
}

void Repairs::describe(Status& status) const {
  const Ledger& ledger = context_.ledger;
  if (rebuilding(context_.members) != 0) {
    status.rebuild = sweep_.progress(rebuild_cursor(context_), rebuild_running_);
  }
  if (ledger.scrub_cursor) status.scrub = sweep_.progress(*ledger.scrub_cursor, scrub_running_);
  for (const Role role : {Role::ssd, Role::log}) {
    for (const std::string& path : unused_spares(role)) {
      const auto tried = tried_spares_.find(path);
      status.spares.push_back({path, role, tried != tried_spares_.end() ? tried->second : ""});
    }
  }
}

}  // namespace eplog
