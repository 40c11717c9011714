#include "array/service.h"

#include "array/running_array.h"
#include "request/validity.h"

namespace eplog {

Task<> Service::execute(Request& request) {
  const bool valid = !how_.status_only && is_valid(request, supervisor_.identity().size_bytes);
  request.outcome = valid ? supervisor_.availability() : Outcome::invalid;
  return request.outcome == Outcome::done ? running().serve(request) : Task<>();
}

Task<Result<>> Service::call_store(LayerCall work) {
  if (!how_.store) co_return failure(ErrorCode::invalid, "the array is not open as a store");
  if (const Result<> up = supervisor_.check_running(false); !up) co_return up;
  Task<> call = running().stack->call(std::move(work));
  co_await call;
  co_return Result<>{};
}

void Service::set_cache_mode(CacheMode mode) {
  options_.cache.mode = mode;
  if (supervisor_.availability() == Outcome::done) running().engine.batcher.note_staged(true);
}

void Service::set_commit_options(CommitOptions options) {
  options_.commit = options;
  if (supervisor_.running() != nullptr) running().engine.triggers.note_new_options();
}

void Service::set_repair_options(RepairOptions options) {
  options_.repair = options;
  if (supervisor_.running() != nullptr) running().repairs.note_new_rates();
}

Task<Result<>> Service::commit() {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  co_return co_await running().engine.committer.commit(&CommitCounts::request);
}

Task<Result<>> Service::checkpoint() {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  Committer& committer = running().engine.committer;
  const Result<> committed = co_await committer.commit(&CommitCounts::request);
  if (!committed) co_return committed;
  co_return co_await committer.write_full_checkpoint(supervisor_.closing());
}

Task<Result<>> Service::start_scrub() {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  co_return co_await running().repairs.start_scrub();
}

Task<Result<>> Service::stop_scrub() {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  co_await running().repairs.stop_scrub();
  co_return co_await running().engine.committer.save();
}

Task<Result<>> Service::start_replace(std::string old_path, std::string new_path, bool force) {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  const Result<> result = co_await running().repairs.start_replace(old_path, new_path, force);
  co_await list_members(options_, running().engine.members);
  co_return result;
}

Task<Result<>> Service::wait_for_repairs() {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  co_return co_await running().repairs.wait();
}

Task<Result<>> Service::offline(std::string path) {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  co_return co_await running().repairs.offline(path);
}

Task<Result<>> Service::add_spare(Role role, std::string path, bool force) {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  co_return co_await running().repairs.add_spare(options_, role, path, force);
}

Task<Result<>> Service::remove_spare(std::string path) {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  co_return co_await running().repairs.remove_spare(options_, path);
}

Task<Result<>> Service::clear() {
  const Result<> started = co_await supervisor_.restart_if_faulted();
  if (!started) co_return started;
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  running().engine.members.clear_errors();
  running().engine.books.set_flushes_taken_back(false);
  co_return co_await running().engine.committer.save();
}

Task<Result<>> Service::audit() {
  const Result<Gate::Pass> call = supervisor_.admit_call();
  if (!call) co_return failure(call.error());
  if (running().stack) {
    const Result<> sound = co_await running().stack->audit();
    if (!sound) co_return sound;
  }
  co_return co_await audit_slots(running().engine);
}

}  // namespace eplog
