// Gets the verified contents of versions: from RAM, from their member, or else by decoding.
// It owns nothing, and waits only for the members.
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
  Buffer landing;  // If set, the first read goes here.

  [[nodiscard]] const Buffer& data() const { return source.version.data; }
};

class Fetcher {
 public:
  Fetcher(const Basics& basics, Members& members, const Directory& directory, Mender& mender)
      : basics_(basics), members_(members), directory_(directory), mender_(mender) {}

  // The caller has held the versions since it located them, or is the commit or the recovery.
  Task<> fetch(std::span<Fetch> fetches, MendOptions options);
  // The same for some versions of an epoch.
  Task<std::vector<Fetch>> fetch(const Epoch& epoch, std::span<const std::uint32_t> versions,
                                 MendOptions options);

 private:
  void share_among_log_devices(std::span<ChunkIo* const> reads) const;
  Task<> decode_the_rest(std::span<const Fetch> fetches, std::vector<Fetch*> failed,
                         MendOptions options);

  const Basics& basics_;
  Members& members_;
  const Directory& directory_;
  Mender& mender_;
};

}  // namespace eplog
