// Gets the verified contents of versions: from RAM, from their member, or else by decoding.
#pragma once

#include <span>

#include "engine/read/mender.h"

namespace eplog {

struct Fetch {
  enum class State : std::uint8_t {
    ready,       // `data` is the chunk; null for zeros.
    lost,        // It cannot be restored from the members that are there now.
    superseded,  // A commit changed its stripe before it could be decoded. Locate it again.
  };

  Source source;
  State state = State::ready;
  bool was_decoded = false;

  [[nodiscard]] const Buffer& data() const { return source.version.data; }
};

// The caller has held a pin since it located the versions, or is the commit.
Task<> fetch(Context& context, std::span<Fetch> fetches, MendOptions options);

}  // namespace eplog
