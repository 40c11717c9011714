// Brings the parity of some stripes up to date with the frozen epoch.
//
// Every chunk is verified before it goes into parity, and new parity goes to fresh slots. Until the
// checkpoint is durable, the old parity and the old chunks stay where the last one says they are.
//
// It owns nothing, and waits for pins and the members.
#pragma once

#include <span>
#include <vector>

#include "engine/read/fetcher.h"
#include "engine/read/losses.h"

namespace eplog {

class ParityUpdater {
 public:
  ParityUpdater(const Basics& basics, Members& members, const Directory& directory, Space& space,
                Fetcher& fetcher, Losses& losses)
      : basics_(basics),
        members_(members),
        directory_(directory),
        space_(space),
        fetcher_(fetcher),
        losses_(losses) {}

  struct Updates {
    std::vector<StripeUpdate> stripes;
    PinnedStripes pinned;
  };

  // Returns what changes in the map, once all that it names has been written, though not flushed.
  // The stripes are ascending. The result means nothing if the array has faulted.
  Task<Updates> update(Epoch& frozen, std::span<const StripeNumber> stripes, Priority priority);

 private:
  class StripeWork;

  const Basics& basics_;
  Members& members_;
  const Directory& directory_;
  Space& space_;
  Fetcher& fetcher_;
  Losses& losses_;
};

}  // namespace eplog
