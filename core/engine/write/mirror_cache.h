// Keeps mirrored chunks in RAM, and moves them to their SSDs.
//
// With m + 1 log devices, a copy on each protects a chunk as well as an SSD and a log stripe do. So
// the write to the SSD can wait, and is saved if the chunk is written again first. When the cache
// is full, the chunks that were written least recently leave it:
//
//   elastic   They go to their SSDs, so that no read waits for a hard disk.
//   mirror    They are dropped, and read from the log until the commit.
//
// No record says that a chunk has moved. Its copies protect it until the commit, and a recovery
// moves it again.
//
// Owns: which versions are cached, which their epochs count.
// Waits for: the members.
#pragma once

#include <span>

#include "map/directory.h"
#include "map/memory_share.h"
#include "members/members.h"

namespace eplog {

class MirrorCache {
 public:
  MirrorCache(const Basics& basics, Members& members, const MemoryShare& memory,
              const Directory& directory, Space& space)
      : basics_(basics), members_(members), memory_(memory), directory_(directory), space_(space) {}

  // For so many more chunks. The epoch is the active one, and its commit must wait for this.
  Task<> make_room(Epoch& epoch, std::uint64_t chunks);
  // The versions are mirrored and current, and have their data. They keep it if it may be needed.
  Task<> move_to_ssds(Epoch& epoch, std::vector<std::uint32_t> versions, Priority priority);

 private:
  [[nodiscard]] bool is_overfull(std::uint64_t chunks) const;

  const Basics& basics_;
  Members& members_;
  const MemoryShare& memory_;
  const Directory& directory_;
  Space& space_;
};

}  // namespace eplog
