// Verifies chunks of format 1 against one another.
//
// Such a chunk has only a CRC32C, which an older block in its slot may share. But chunks that were
// not coded together do not add up, so a row to spare shows that one is wrong, and two show which.
#pragma once

#include "engine/read/code_word.h"

namespace eplog {

// For a word that has been read. If its chunks disagree, those that are wrong lose their data. If
// it cannot be told which, all with a CRC do.
void cross_check_crcs(BufferPool& pool, std::uint32_t chunk_bytes, CodeWord& word);

}  // namespace eplog
