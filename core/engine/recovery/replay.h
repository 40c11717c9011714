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
#pragma once

#include "engine/context.h"

namespace eplog {

// Versions of the active epoch that a crash left incomplete on their SSD.
using TornVersions = std::vector<std::uint32_t>;

// Writes nothing.
Task<Result<TornVersions>> replay_log(Context& context, Root root);

// Only once the labels have shut out the absent members. One of them could have a newer root, under
// which these slots hold something else.
Task<> repair_torn(Context& context, TornVersions torn);

// For a replayed version that has become unreadable since it was checked. If its record was not
// flushed, old contents are a right answer, so this ends the opening and the next does without it.
bool abandon_if_unflushed(Context& context, const Epoch& epoch, const Version& version);

}  // namespace eplog
