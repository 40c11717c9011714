// One parity commit, from the freeze to the freeing of what it made obsolete.
//
//   1. Freeze the active epoch. Writes go on in the next.
//   2. Wait for its batches, and move mirrored chunks to their SSDs.
//   3. Write new parity for each dirty stripe, and put the result in the map.
//   4. Write a checkpoint: frames, a flush, the root, a flush.
//   5. Free the old slots and the log. Until now a crash would have needed them.
#pragma once

#include "engine/write/admission.h"

namespace eplog {

struct CommitOrders {
  bool urgent = false;     // Do not rest for the hosts' sake.
  bool close_log = false;  // No write will follow.
};

// The open batch has just been sealed. Returns early if the array faults. One commit or
// save_ledger() runs at a time.
Task<> run_commit(Context& context, Batcher& batcher, Admission& admission, CommitOrders orders);

// A checkpoint that commits nothing. It saves the ledger, and takes a full checkpoint a step on.
Task<> save_ledger(Context& context);

}  // namespace eplog
