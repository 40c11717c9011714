// What damage beyond the engine's tolerance means for the LUN.
//
//   a place                Every chunk that refers to it fails to read, until it is rewritten.
//   a page that is in RAM  Nothing: it is written again.
//   any other page         Every chunk of the page fails to read, until it is rewritten.
//   the saved index        Nothing but fingerprints, and counts that a census brings back.
#pragma once

#include <eplog/async/signal.h>

#include <map>
#include <set>
#include <string>

#include "dedup/volume.h"

namespace eplog::dedup {

class Losses {
 public:
  // It watches the map from here on, so a census lists all that is lost by now.
  explicit Losses(Volume& volume);

  // Until this is called, nothing is mended or searched for.
  void start();
  Task<> stop() {
    running_ = false;
    return working_.drain();
  }

  // See Layer::note_loss().
  std::string note(std::uint64_t offset);
  // The lost ranges of the LUN. Those of a place that was just lost follow once they are found.
  std::vector<Extent> ranges();

 private:
  // Consecutive chunks that refer to one place, or to Place::lost.
  struct Run {
    std::uint64_t end;
    Place place;
  };

  Detached mend_page(std::uint64_t page, Gate::Pass pass);
  Detached mend_index(std::uint64_t offset, Gate::Pass pass);
  void update_places();
  void want_search();
  Detached search(Gate::Pass pass);
  void list(const ChunkMap::Pin& page);
  [[nodiscard]] bool is_lost(Place place) const {
    return place == Place::lost || lost_places_.contains(place);
  }

  Volume& volume_;
  Gate working_;
  bool running_ = false;
  std::set<Place> lost_places_;
  // Finding who refers to a place takes a walk over the whole map. So the runs are remembered, and
  // kept up to date as pages change.
  std::map<std::uint64_t, Run> runs_;  // By their first chunks.
  bool runs_left_out_ = false;
  bool search_wanted_ = false;
  bool searching_ = false;
};

}  // namespace eplog::dedup
