#include "array/service.h"

#include "array/opening.h"
#include "request/validity.h"

namespace eplog {

Task<> Service::execute(Request& request) {
  const bool valid = is_valid(request, supervisor_.identity().size_bytes);
  request.outcome = valid ? supervisor_.availability() : Outcome::invalid;
  return request.outcome == Outcome::done ? opening().serve(request) : Task<>();
}

Task<Result<>> Service::call_store(LayerCall work) {
  if (!how_.store) co_return failure(ErrorCode::invalid, "the array is not open as a store");
  if (const Result<> running = supervisor_.check_running(false); !running) co_return running;
  Task<> call = opening().stack->call(std::move(work));
  co_await call;
  co_return Result<>{};
}

void Service::set_cache_mode(CacheMode mode) {
  options_.cache.mode = mode;
  if (supervisor_.availability() == Outcome::done) opening().engine.batcher.note_staged(true);
}

void Service::set_commit_options(CommitOptions options) {
  options_.commit = options;
  if (supervisor_.opening() != nullptr) opening().engine.context.changes.notify();
}

Task<Result<>> Service::commit() {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  co_return co_await opening().engine.committer.commit(&CommitCounts::request);
}

Task<Result<>> Service::checkpoint() {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  Committer& committer = opening().engine.committer;
  const Result<> committed = co_await committer.commit(&CommitCounts::request);
  if (!committed) co_return committed;
  co_return co_await committer.write_full_checkpoint(supervisor_.closing());
}

Task<Result<>> Service::start_scrub() {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  co_return co_await opening().repairs.start_scrub();
}

Task<Result<>> Service::start_replace(std::string old_path, std::string new_path, bool force) {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  const Result<> result = co_await opening().repairs.start_replace(old_path, new_path, force);
  co_await list_members(options_, opening().engine.context.members);
  co_return result;
}

Task<Result<>> Service::wait_for_repairs() {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  co_return co_await opening().repairs.wait();
}

Task<Result<>> Service::offline(std::string path) {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  co_return co_await opening().repairs.offline(path);
}

Task<Result<>> Service::clear() {
  const Result<> started = co_await supervisor_.restart_if_faulted();
  if (!started) co_return started;
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  Engine& engine = opening().engine;
  for (unsigned i = 0; i < engine.context.geometry.members(); ++i) {
    engine.context.members[MemberIndex(i)].status.errors = {};
  }
  co_return co_await engine.committer.save();
}

Task<Result<>> Service::audit() {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  if (opening().stack) {
    const Result<> sound = co_await opening().stack->audit();
    if (!sound) co_return sound;
  }
  co_return co_await audit_slots(opening().engine);
}

}  // namespace eplog
