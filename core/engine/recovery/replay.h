// Replays the records that follow a checkpoint into the active epoch.
//
//   The record is                          and its chunks     so
//   at or before the durable mark          are not checked    it is taken; damage shows on reading
//   after the mark                         are intact         it is taken
//   after the mark                         can be decoded     they are repaired, and it is taken
//   after the mark                         are incomplete     the log ends before it
//   after the mark                         go before commit   recovery is repeated without it
//   missing, and after the mark                               the log ends before it
//   missing, and at or before the mark                        flushed writes are gone: no start
//
// Owns: the list of versions that the crash left incomplete on their SSDs. Waits for the members.
#pragma once

#include "engine/read/fetcher.h"
#include "engine/read/losses.h"
#include "engine/recovery/format_1_log.h"
#include "log/log_reader.h"

namespace eplog {

class LogReplay {
 public:
  LogReplay(const Basics& basics, Members& members, Directory& directory, Space& space,
            Fetcher& fetcher, Losses& losses, Format1Log& format_1)
      : basics_(basics),
        members_(members),
        directory_(directory),
        space_(space),
        fetcher_(fetcher),
        losses_(losses),
        format_1_(format_1) {}

  // Returns where the log goes on. It ends before `abandoned`, if that is unflushed. Writes
  // nothing.
  Task<Result<LogCursor>> replay(Root root, LogContents log, std::optional<Sequence> abandoned);

  // Whether the log, as it was replayed, may lack a record whose fast flush was answered.
  [[nodiscard]] bool may_lack_flushes(const Root& root, const LogCursor& head) const;

  // Only once the labels have shut out the absent members. One of them could have a newer root,
  // under which these slots hold something else.
  Task<> repair_torn();

 private:
  struct Replayed {
    Record record;
    LogCursor after;
    Mask intact_on = 0;
  };

  struct Verdict {
    bool complete = true;
    std::vector<std::uint32_t> torn;  // Counted from the record's first version.
  };

  [[nodiscard]] Result<> check_chain(const Root& root, const LogContents& log) const;
  std::vector<Replayed> take_step(LogContents& log) const;
  Task<> convert_from_format_1(std::vector<Replayed>& step, LogContents& log);
  Task<std::vector<Verdict>> check_records(std::span<const Replayed> step, Sequence durable);
  bool take(const Record& record, const Verdict& verdict, bool is_unflushed);

  const Basics& basics_;
  Members& members_;
  Directory& directory_;
  Space& space_;
  Fetcher& fetcher_;
  Losses& losses_;
  Format1Log& format_1_;
  Sequence flushed_;                 // By the records' own account.
  std::vector<std::uint32_t> torn_;  // In the active epoch.
};

}  // namespace eplog
