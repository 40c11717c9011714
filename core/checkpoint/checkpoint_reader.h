// Walks the frames that a root names, oldest first.
#pragma once

#include "checkpoint/frame_io.h"
#include "format/root.h"

namespace eplog {

class CheckpointReader {
 public:
  CheckpointReader(Members& members, const Root& root);

  [[nodiscard]] bool done() const { return areas_.empty(); }
  // Fails if the frame is damaged beyond repair, or the area's frames are not those of the root.
  Task<Result<Frame>> next();

 private:
  Members& members_;
  Root root_;
  std::vector<unsigned> areas_;  // Those left to read, the present one last.
  AreaContents read_;            // Of the present one.
};

}  // namespace eplog
