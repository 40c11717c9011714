// Keeps the faults of a run within what the promises cover, and repairs them as an operator would.
//
// A member is suspect from the moment a fault is aimed at it, whether or not the engine ever
// notices, until it has been rebuilt or scrubbed. At most m members are suspect at once. One that
// merely pauses counts as suspect only until the engine has it online again, unaided.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "sim/rig.h"

namespace eplog::sim {

class Roster {
 public:
  explicit Roster(Rig& rig);

  // A random member that may be harmed, which is suspect from now on. Null while an outage has
  // left more than m suspect.
  Disk* pick_victim();
  // The same for m SSDs at once. Nobody is suspect yet.
  std::vector<Disk*> pick_victim_ssds();
  // A victim of damage that is no reason to take it out of service. Nobody is suspect yet.
  Disk& pick_ageing();
  // The disks of `count` random members that are about to pause. Nobody is suspect yet.
  std::vector<Disk*> pick_pausing(std::size_t count);
  // The same for one random SSD, which comes first, and all log devices.
  std::vector<Disk*> pick_pausing_ssd_and_logs();
  // The disks of as many sound members as could still be lost.
  std::vector<Disk*> pick_expendable();
  // The disks of `count` random members, tolerance or not. They do not become suspect.
  std::vector<Disk*> pick_any(std::size_t count);

  [[nodiscard]] std::size_t size() const { return seats_.size(); }
  [[nodiscard]] std::size_t suspects() const;
  // Unflushed records live on the log devices alone, so they may go with the last of them.
  [[nodiscard]] bool whole_log_suspect() const;
  // Whether an SSD may answer with the wrong bytes, so that the engine cannot know what it lacks.
  [[nodiscard]] bool ssd_may_mislead() const;
  [[nodiscard]] bool suspects_an_ssd() const;

  // Acknowledges a report that fast flushes may have been taken back, if there is one.
  void clear_flush_report();
  // Fails the run if the engine has blamed or given up on a member that nothing happened to.
  void check_sound_members_serve();
  // Fails the run unless every member that paused gets back online, or a crash comes first.
  void await_paused();
  // After an outage: whichever members the engine has given up on are suspect.
  void suspect_absentees();
  // Lists the present members in the options for the next start.
  void write_options();

  // Rebuilds and scrubs until no member is suspect, unless a crash comes first.
  void repair();

  std::uint64_t rebuilds = 0;
  std::uint64_t scrubs = 0;

 private:
  // In the order of Status::members.
  struct Seat {
    Role role;
    std::string path;
    bool suspect = false;
    bool paused = false;
    bool must_serve = false;  // Though it is suspect, until this process ends.
  };

  Status refresh();
  std::vector<std::size_t> shuffled_seats();
  bool replace(std::size_t seat);
  bool succeeds(Task<Result<>> task, const char* doing);
  Disk& accuse(Seat& seat);
  void acquit(Seat& seat);

  Rig& rig_;
  std::vector<Seat> seats_;
  std::set<std::string> tainted_;  // The disks that have ever been suspect.
};

}  // namespace eplog::sim
