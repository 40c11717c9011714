#include "array/supervisor.h"

#include <eplog/provision.h>

#include "array/running_array.h"
#include "array/validation.h"

namespace eplog {
namespace {

constexpr Time kFirstRetryDelay = std::chrono::seconds(1);
constexpr Time kLongestRetryDelay = std::chrono::seconds(30);
constexpr Time kReleaseDelay = std::chrono::milliseconds(20);

}  // namespace

Supervisor::Supervisor(Loop& loop, const ArrayOptions& options, const OpenOptions& how,
                       const Limits& limits)
    : loop_(loop),
      options_(options),
      how_(how),
      limits_(limits),
      closing_(loop),
      phase_changed_(loop),
      calls_(loop) {}

Supervisor::~Supervisor() = default;

Task<Result<Identity>> Supervisor::open() {
  Result<> result = validate_policies(options_);
  if (!result) co_return failure(result.error());
  const Time deadline = loop_.now() + kTimeoutsUntilFailed * options_.member_timeout;
  for (bool again = true; again;) {
    result = co_await assemble();
    again = !result && result.error().code == ErrorCode::io;
    if (again) again = co_await wait_for_silent(deadline);
  }
  if (!result) co_return failure(result.error());
  const Identity identity = running_->engine.membership.label().identity();
  last_status_.identity = identity;
  supervision_ = supervise();
  co_return identity;
}

// An array that is there but cannot start is put together all the same, as faulted, to say why.
Task<Result<>> Supervisor::assemble() {
  const Access access = how_.read_only ? Access::read_only : Access::read_write;
  Result<Assembly> assembly = co_await discover(loop_, options_, access, shunned_);
  if (!assembly) co_return failure(assembly.error());
  if (const Result<> same = validate(options_, assembly->label.identity()); !same) co_return same;
  if (const Result<> wanted = match_contents(how_, assembly->label); !wanted) co_return wanted;
  if (const Uuid& known = last_status_.identity.uuid;
      known != Uuid{} && known != assembly->label.uuid) {
    co_return failure(ErrorCode::not_found, "the devices now hold another array of the same name");
  }

  auto found = std::make_unique<RunningArray>(loop_, options_, how_, limits_, std::move(*assembly));
  Engine& engine = found->engine;
  const Result<> fits =
      engine.take_memory(layer_needs(engine.membership.label(), options_.dedup, how_));
  if (!fits) co_return fits;
  for (const auto& [path, why] : shunned_) engine.members.note_lingering(path, why.outstanding);
  const Mask were_in_service = engine.members.in_service();
  const Result<FoundRoot> root = co_await engine.loader.find_root();
  if (root) {
    // One that fell silent over its roots is as one that did over its labels.
    for (const MemberIndex ssd : members_in(were_in_service & ~root->root.absent)) {
      const Member& member = engine.members[ssd];
      if (member.paused) shunned_[member.status.path] = {member.status.reason, true, {}, ssd};
    }
    found->root = *root;
  } else {
    engine.health.set_fault(root.error());
  }
  running_ = std::move(found);
  shun_silent_members();
  co_return Result<>{};
}

Task<> Supervisor::supervise() {
  while (!closing_.is_set()) {
    const Result<> started = co_await start_running();
    if (closing_.is_set()) break;
    if (started) {
      Engine& engine = running_->engine;
      if (!how_.read_only) running_->repairs.start();
      owes_durability_ = false;
      restart_wanted_ = false;  // It may have been asked for while this start was under way.
      retry_delay_ = {};
      shunned_.clear();  // The members know which of them still linger.
      set_phase(ArrayState::online);
      while (!engine.health.faulted() && !closing_.is_set())
        co_await engine.health.wait(closing_.signal());
      if (closing_.is_set()) break;
      co_await calls_.drain();
      owes_durability_ = running_->owes_durability();
    } else {
      last_status_.problem = started.error().message;
    }
    set_phase(ArrayState::faulted);
    co_await wait_for_restart();
    if (closing_.is_set()) break;

    // Hosts are told "faulted" until a start has been seen to work, unless someone asked for it.
    if (restart_wanted_) set_phase(ArrayState::starting);
    restart_wanted_ = false;
    co_await stop_running();
    std::erase_if(shunned_, [](const auto& each) { return each.second.outstanding.expired(); });
    const Time deadline = loop_.now() + options_.member_timeout;
    for (bool any = true; any;) any = co_await wait_for_silent(deadline);
  }
}

// A device stays open until it has returned its operations, and would seem to be in use.
void Supervisor::shun_silent_members() {
  for (const auto& [path, outstanding] : running_->engine.members.lingering()) {
    if (outstanding.expired()) continue;
    const auto [known, is_new] = shunned_.try_emplace(path, Shunned{kAbandoned.describe(), true});
    known->second.outstanding = outstanding;
  }
}

bool Supervisor::forget_those_that_answered() {
  return std::erase_if(shunned_, [](const auto& each) {
           return each.second.silent && each.second.outstanding.expired();
         }) > 0;
}

// Returns whether a device that was silent has answered, and can be looked at again.
Task<bool> Supervisor::wait_for_silent(Time deadline) {
  const auto is_silent = [](const auto& each) { return each.second.silent; };
  while (std::ranges::any_of(shunned_, is_silent) && loop_.now() < deadline && !closing_.is_set()) {
    if (forget_those_that_answered()) co_return true;
    co_await loop_.sleep(kReleaseDelay);
  }
  co_return false;
}

// Until when a start waits for silent members rather than go without them. Writes that were not
// flushed may be on the log devices alone, and a disk in standby takes its time. Those with a fast
// flush may be on one SSD alone.
Time Supervisor::patience_for(const Result<>& assembled, Time since) const {
  const Time limit = since + kTimeoutsUntilFailed * options_.member_timeout;
  if (std::ranges::none_of(shunned_, [](const auto& each) { return each.second.silent; }))
    return since;
  if (!assembled) return assembled.error().code == ErrorCode::io ? limit : since;
  const Engine& engine = running_->engine;
  const Members& members = engine.members;
  Mask paused = 0;
  for (const MemberIndex index : engine.members.all()) {
    if (members[index].paused &&
        engine.membership.label().seats[index.value].state == MemberState::online) {
      paused |= bit(index);
    }
  }
  const bool log_closed = !engine.health.faulted() && running_->root.root.log_closed;
  if (!members.would_suffice(members.online(), log_closed)) {
    if (paused == 0 || !members.would_suffice(members.online() | paused, true)) return since;
    return how_.retry && engine.health.faulted() ? Time::max() : limit;
  }
  if (log_closed) return since;
  const Geometry& geometry = engine.basics.geometry;
  const bool was_fast = !engine.health.faulted() && running_->root.root.fast_flush;
  const Mask needed =
      (members.online_logs() == 0 ? geometry.log_mask() : 0) | (was_fast ? geometry.ssd_mask() : 0);
  return (paused & needed) != 0 ? limit : since;
}

// Tries again, without them, for as long as members or unflushed records fail during recovery.
Task<Result<>> Supervisor::start_running() {
  Time since = loop_.now();
  std::optional<Sequence> abandoned;
  while (true) {
    Result<> assembled;
    if (!running_) assembled = co_await assemble();
    // A device may also be plugged in meanwhile, which only another look shows.
    const Time patience = patience_for(assembled, since);
    const bool waits = patience > loop_.now();
    if (waits) co_await wait_for_silent(std::min(patience, loop_.now() + options_.member_timeout));
    if (waits && !closing_.is_set()) {
      co_await stop_running();
      continue;
    }
    if (!assembled || closing_.is_set()) co_return assembled;
    Engine& engine = running_->engine;
    if (engine.health.faulted()) co_return engine.health.result();
    const Mask before = engine.members.in_service();
    const Result<> started = co_await running_->start(abandoned);
    const Mask failed = before & ~engine.members.in_service();
    const std::optional<Sequence> record = engine.losses.abandoned_record();
    const bool log_is_shorter = record && std::exchange(abandoned, record) != record;
    if (started || (failed == 0 && !log_is_shorter) || closing_.is_set()) co_return started;

    for (const MemberIndex index : members_in(failed)) {
      const Member& member = engine.members[index];
      shunned_[member.status.path] = {member.status.reason, member.paused, {}, index};
    }
    co_await stop_running();
    since = loop_.now();
  }
}

Task<Result<>> Supervisor::stop_running() {
  if (!running_) co_return Result<>{};
  co_await running_->repairs.stop();
  co_await calls_.drain();
  if (running_->stack) co_await running_->stack->stop();
  const Result<> stopped = co_await running_->engine.stop();
  last_status_ = running_->status();
  shun_silent_members();
  running_.reset();
  co_return stopped;
}

// Members come back one by one, and starting with the first few would write off the others. So an
// attempt waits until two looks in a row find the same ones.
Task<> Supervisor::wait_for_restart() {
  retry_delay_ = std::clamp(2 * retry_delay_, kFirstRetryDelay, kLongestRetryDelay);
  const bool retries = how_.retry && !owes_durability_;
  Mask seen = 0;
  Time next_look = retries ? loop_.now() + retry_delay_ : Time::max();
  while (!closing_.is_set() && !restart_wanted_) {
    if (loop_.now() < next_look) {
      co_await phase_changed_.wait_until(next_look);
      continue;
    }
    const Mask found = co_await look_for_members();
    if (found != 0 && found == seen) co_return;
    seen = found;
    next_look = loop_.now() + kFirstRetryDelay;
  }
}

// Returns the members that are present, or none if they are too few.
Task<Mask> Supervisor::look_for_members() {
  // A device that still sits on an operation could yet carry it out, over newer data.
  if (running_) shun_silent_members();
  std::erase_if(shunned_, [](const auto& each) { return each.second.outstanding.expired(); });
  const Result<Assembly> assembly = co_await discover(loop_, options_, Access::peek, shunned_);
  if (!assembly) co_return 0;
  Mask online = 0;
  for (unsigned i = 0; i < assembly->members.size(); ++i) {
    if (assembly->members[i].online()) online |= bit(i);
  }
  const Geometry& geometry = assembly->label.geometry;
  const unsigned ssds = std::popcount(online & geometry.ssd_mask());
  co_return ssds >= geometry.data_chunks() ? online : 0;
}

void Supervisor::set_phase(ArrayState phase) {
  const bool is_news = std::exchange(phase_, phase) != phase;
  phase_changed_.notify();
  if (!is_news || !how_.on_event || phase == ArrayState::starting) return;
  if (phase == ArrayState::faulted) {
    how_.on_event({.kind = EventKind::faulted, .message = status().problem});
  } else if (const Members& members = running_->engine.members; members.lost() == 0) {
    how_.on_event({.kind = EventKind::started, .message = "all members are online"});
  } else {
    how_.on_event({.kind = EventKind::started, .message = "degraded: " + members.describe_lost()});
  }
}

Task<Result<>> Supervisor::wait_until_started() {
  while ((phase_ == ArrayState::starting || restart_wanted_) && !closing_.is_set()) {
    co_await phase_changed_.wait();
  }
  co_return check_running(false);
}

Task<Result<>> Supervisor::restart_if_faulted() {
  if (state() != ArrayState::faulted || closing_.is_set()) co_return Result<>{};
  restart_wanted_ = true;
  phase_changed_.notify();
  co_return co_await wait_until_started();
}

Task<Result<>> Supervisor::close() {
  if (closing_.is_set()) co_return Result<>{};
  closing_.set();
  phase_changed_.notify();
  if (running_) {
    Engine& engine = running_->engine;
    if (phase_ != ArrayState::online)
      engine.health.set_fault({ErrorCode::stopped, "the array is closed"});
    engine.watchdog.set_patient(false);
  }
  co_await supervision_;
  const bool was_running = phase_ == ArrayState::online;
  const Result<> stopped = co_await stop_running();
  std::vector<Task<>> closings;
  for (const std::string& path : listed_paths(options_)) {
    if (!shunned_.contains(path))
      closings.push_back(await_closing(loop_, path, options_.member_timeout));
  }
  co_await join(closings);
  last_status_.problem = "the array is closed";
  phase_ = ArrayState::faulted;
  co_return was_running ? stopped : Result<>{};
}

ArrayState Supervisor::state() const {
  if (phase_ != ArrayState::online) return phase_;
  if (!running_ || running_->engine.health.faulted()) return ArrayState::faulted;
  return running_->engine.members.lost() == 0 ? ArrayState::online : ArrayState::degraded;
}

Status Supervisor::status() const {
  Status status = last_status_;
  if (running_) {
    status = running_->status();
    running_->repairs.describe(status);
  }
  status.state = state();
  status.cache_mode = options_.cache.mode;
  status.flush.mode = options_.cache.flush;
  status.commit_options = options_.commit;
  status.repair_options = options_.repair;
  if (status.state != ArrayState::faulted) {
    status.problem.clear();
    return status;
  }
  status.failures_tolerated = 0;
  if (status.problem.empty()) status.problem = last_status_.problem;
  if (owes_durability_) {
    status.problem += "; writes that were not flushed may be lost, so it waits for eplogctl clear";
  }
  return status;
}

Outcome Supervisor::availability() const {
  if (closing_.is_set() || phase_ == ArrayState::faulted) return Outcome::faulted;
  return phase_ == ArrayState::starting ? Outcome::starting : Outcome::done;
}

Result<> Supervisor::check_running(bool writes) const {
  if (closing_.is_set()) return failure(ErrorCode::stopped, "the array is closed");
  if (phase_ == ArrayState::starting) {
    return failure(ErrorCode::busy, "the array is still recovering; try again when it has started");
  }
  if (state() == ArrayState::faulted) return failure(ErrorCode::faulted, status().problem);
  if (writes && how_.read_only) return failure(ErrorCode::stopped, "the array is open read-only");
  return {};
}

Result<Gate::Pass> Supervisor::admit_call() {
  if (const Result<> running = check_running(true); !running) return failure(running.error());
  return calls_.enter();
}

}  // namespace eplog
