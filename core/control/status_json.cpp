#include "control/status_json.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <nlohmann/json.hpp>

#include "control/names.h"
#include "io/io_error.h"

namespace eplog::control {
namespace {

Json traffic_json(const Traffic& traffic) {
  return {{"data_bytes", traffic.data},
          {"parity_bytes", traffic.parity},
          {"metadata_bytes", traffic.metadata}};
}

double seconds(std::chrono::duration<double> time) { return time.count(); }

template <typename Field>
Json by_kind(const MemberStatus& member, Field field) {
  return {{"read", field(member.read_latency)},
          {"write", field(member.write_latency)},
          {"flush", field(member.flush_latency)}};
}

Json member_json(const MemberStatus& member) {
  return {{"path", member.path},
          {"role", name_of(member.role)},
          {"state", name_of(member.state)},
          {"reason", member.reason},
          {"storage_full", member.reason.find(kStorageIsFull) != std::string::npos},
          {"silent", member.silent},
          {"slow", member.slow},
          {"rejoins", member.rejoins},
          {"read_bytes", member.read.total()},
          {"written_bytes", member.written.total()},
          {"read", traffic_json(member.read)},
          {"written", traffic_json(member.written)},
          {"operations", by_kind(member, [](const Latency& kind) { return kind.operations; })},
          {"operation_seconds",
           by_kind(member, [](const Latency& kind) { return seconds(kind.total); })},
          {"discarded_bytes", member.discarded_bytes},
          {"lifetime_written_bytes", member.lifetime_written_bytes},
          {"parity_share", member.parity_share ? Json(*member.parity_share) : Json()},
          {"read_errors", member.errors.read},
          {"write_errors", member.errors.write},
          {"checksum_errors", member.errors.checksum}};
}

Json spare_json(const SpareStatus& spare) {
  return {{"path", spare.path},
          {"role", name_of(spare.role)},
          {"problem", spare.problem},
          {"needed_bytes", spare.needed_bytes}};
}

Json extent_json(const Extent& extent) {
  return {{"offset_bytes", extent.offset}, {"length_bytes", extent.length}};
}

Json commits_json(const CommitCounts& commits) {
  return {{"idle", commits.idle},       {"write_count", commits.write_count},
          {"space", commits.space},     {"request", commits.request},
          {"repair", commits.repair},   {"unlogged", commits.unlogged},
          {"restart", commits.restart}, {"reads", commits.reads}};
}

Json progress_json(const std::optional<Progress>& progress) {
  if (!progress) return nullptr;
  return {{"done_bytes", progress->done_bytes},
          {"total_bytes", progress->total_bytes},
          {"seconds_left", progress->time_left ? Json(progress->time_left->count()) : Json()}};
}

Json scrub_report_json(const std::optional<ScrubReport>& report) {
  if (!report) return nullptr;
  return {{"checked_bytes", report->checked_bytes},
          {"repaired_chunks", report->repaired_chunks},
          {"lost_chunks", report->lost_chunks},
          {"finished_at",
           report->finished ? Json(report->finished->time_since_epoch().count()) : Json()}};
}

Json dedup_json(const Status& status) {
  if (!status.dedup) return nullptr;
  const DedupStatus& dedup = *status.dedup;
  return {{"stored_bytes", dedup.stored_bytes},
          {"saved_bytes", status.mapped_bytes - std::min(status.mapped_bytes, dedup.stored_bytes)},
          {"capacity_bytes", dedup.capacity_bytes},
          {"index_bytes", dedup.index_bytes},
          {"duplicate_bytes", dedup.duplicate_bytes},
          {"false_matches", dedup.false_matches},
          {"refused_writes", dedup.refused_writes}};
}

template <typename Item>
Json list_json(const std::vector<Item>& items, Json (*convert)(const Item&)) {
  Json list = Json::array();
  for (const Item& item : items) list.push_back(convert(item));
  return list;
}

}  // namespace

Json identity_json(const Identity& identity) {
  return {{"name", identity.name},
          {"uuid", name_of(identity.uuid)},
          {"size_bytes", identity.size_bytes},
          {"chunk_bytes", identity.chunk_bytes},
          {"ssds", identity.ssds},
          {"parity", identity.parity},
          {"logs", identity.logs},
          {"scheme", name_of(identity.scheme)},
          {"contents", name_of(identity.contents)}};
}

Json extents_json(const std::vector<Extent>& extents) { return list_json(extents, extent_json); }

Json status_json(const Status& status, const std::string& config_path) {
  Json json = identity_json(status.identity);
  json["spare_percent"] = status.identity.spare_percent;
  json["parity_shares"] = status.identity.parity_shares;
  json["config"] = config_path;
  json["server"] = {{"program", program_invocation_short_name}, {"pid", ::getpid()}};
  json["state"] = name_of(status.state);
  json["problem"] = status.problem;
  json["metadata_damaged"] =
      status.state == ArrayState::faulted && status.problem_code == ErrorCode::damaged;
  json["failures_tolerated"] = status.failures_tolerated;
  json["cache_mode"] = name_of(status.cache_mode);
  json["flush"] = {{"mode", status.flush.mode == FlushMode::fast ? "fast" : "full"},
                   {"lag_seconds", seconds(status.flush.lag)},
                   {"longest_lag_seconds", seconds(status.flush.longest_lag)},
                   {"may_be_taken_back", status.flush.may_be_taken_back}};
  json["commit_settings"] = {{"write_count", status.commit_options.write_count},
                             {"idle_ms", status.commit_options.idle.count()}};
  json["repair_settings"] = {{"min_rate", status.repair_options.min_rate},
                             {"max_rate", status.repair_options.max_rate}};
  json["mapped_bytes"] = status.mapped_bytes;
  json["dedup"] = dedup_json(status);
  json["uncommitted_chunks"] = status.uncommitted_chunks;
  json["log_used_bytes"] = status.log_used_bytes;
  json["log_capacity_bytes"] = status.log_capacity_bytes;
  json["memory_bytes"] = status.memory_bytes;
  json["committing"] = status.committing;
  json["commits"] = commits_json(status.commits);
  json["full_checkpoints"] = status.full_checkpoints;
  json["wear"] = {{"ssd_bytes", status.wear.ssd_bytes},
                  {"conventional_bytes", status.wear.conventional_bytes}};
  json["host"] = {{"reads", status.host_reads},
                  {"writes", status.host_writes},
                  {"flushes", status.host_flushes},
                  {"read_bytes", status.host_read_bytes},
                  {"written_bytes", status.host_written_bytes},
                  {"unchanged_bytes", status.host_unchanged_bytes}};
  json["rebuild"] = progress_json(status.rebuild);
  json["scrub"] = progress_json(status.scrub);
  json["scrub_stopped"] = status.scrub_stopped;
  json["last_scrub"] = scrub_report_json(status.last_scrub);
  json["lost"] = extents_json(status.lost);
  json["members"] = list_json(status.members, member_json);
  json["spares"] = list_json(status.spares, spare_json);
  return json;
}

std::string dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

}  // namespace eplog::control
