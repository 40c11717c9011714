#include "repair/log_scrub.h"

namespace eplog {
namespace {

constexpr std::size_t kHeadersAtOnce = 32;

}  // namespace

Task<> LogScrubber::check(const SweepJob& job) {
  const Geometry& geometry = basics_.geometry;
  batcher_.seal();
  const Epoch& epoch = directory_.active();
  const std::uint64_t freezes = directory_.freezes();
  const std::size_t groups = epoch.groups.size();
  const std::size_t headers = epoch.headers.size();
  const auto is_current = [&] { return directory_.freezes() == freezes && !job.interrupted(); };
  if (basics_.faulted()) co_return;
  co_await batcher_.written().reach(batcher_.latest());

  const std::uint64_t word_bytes = std::uint64_t{geometry.chunk_bytes} * geometry.members();
  for (std::size_t first = 0, count = 0; first < groups && is_current(); first += count) {
    count = basics_.limits.log_scrub_step_bytes.allow(groups - first, word_bytes);
    co_await check_groups(epoch, first, count, *job.report);
  }
  for (std::size_t first = 0; first < headers && is_current(); first += kHeadersAtOnce) {
    const Gate::Pass held = directory_.hold_versions();
    std::vector<Task<>> checks;
    for (std::size_t i = first; i < std::min(first + kHeadersAtOnce, headers); ++i) {
      for (const MemberIndex log : members_in(members_.online() & geometry.log_mask())) {
        checks.push_back(check_header(log, epoch.headers[i], *job.report));
      }
    }
    co_await join(checks);
  }
}

Task<> LogScrubber::check_groups(const Epoch& epoch, std::size_t first, std::size_t count,
                                 ScrubReport& report) {
  const Gate::Pass held = directory_.hold_versions();
  std::vector<CodeWord> words;
  for (std::size_t i = first; i < first + count; ++i) {
    words.push_back(CodeWord::of_group(basics_.geometry, epoch, epoch.groups[i]));
    report.checked_bytes += words.back().chunks.size() * basics_.geometry.chunk_bytes;
  }
  const MendOptions options{.priority = Priority::beside_hosts};
  const std::uint64_t repaired = co_await mender_.mend(words, options);
  report.repaired_chunks += repaired;
  if (basics_.faulted()) co_return;
  for (const CodeWord& word : words) {
    const std::uint64_t lost = co_await losses_.note_mended(directory_, word);
    report.lost_chunks += lost;
  }
}

Task<> LogScrubber::check_header(MemberIndex log, HeaderPlace place, ScrubReport& report) {
  const Buffer bytes =
      co_await members_.read_metadata(log, basics_.geometry.offset_of(place.position), place.bytes);
  const std::optional<Record> record = decode_header(bytes.bytes(), basics_.salt, basics_.geometry);
  if ((record && record->position == place.position) || !members_.online(log)) co_return;
  members_.count_checksum_errors(log);
  ++report.repaired_chunks;
}

}  // namespace eplog
