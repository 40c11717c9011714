// Reads whole code words, restores what is missing or damaged, and writes the repairs back.
//
// A repair puts back the very bytes that the slot should hold, so it is safe in place. The caller
// holds a pin, which keeps the slot from being reused meanwhile. The log is never rewritten: damage
// there brings on a commit instead.
#pragma once

#include <span>

#include "engine/context.h"
#include "engine/read/code_word.h"

namespace eplog {

struct MendOptions {
  Priority priority = Priority::host;
  bool repair = true;
  bool cross_check = false;  // Also compute parity that is intact, and compare.
};

// Afterwards every piece that could be had, other than a log chunk, has its data. Returns how many
// damaged pieces were put right, not counting those marked `rewrite`.
Task<std::uint64_t> mend(Context& context, std::span<CodeWord> words, MendOptions options);

// Lists a chunk as damaged beyond repair, and tells the administrator once.
void report_loss(Context& context, StripeNumber stripe, unsigned position);
// Brings that list up to date with a mended word, and returns how many current chunks it lacks.
std::uint64_t note_losses(Context& context, const CodeWord& word);

}  // namespace eplog
