// Owns the devices of a running array: their states, their counters, and all I/O to them.
//
// A member that fails a write or a flush is taken out of service before the caller hears of it, and
// callers go on with the others. When too few are left the array is faulted, and from then on
// nothing is read or written.
//
// Waits for: the devices, and a place in their queues.
// Wakes: seats_changed() and slowed().
#pragma once

#include <eplog/status.h>

#include <bit>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/drive.h"
#include "members/basics.h"
#include "members/missed_stripes.h"
#include "members/read_speeds.h"

namespace eplog {

// Background transfers have a queue of their own. A host's command waits for what is ahead of it on
// the device, so whoever paces background work says how much of that queue it may take.
enum class Priority : std::uint8_t {
  host,
  bulk,          // Hosts are idle, or are waiting for this very work.
  beside_hosts,  // A few small transfers at a time.
};

struct Member {
  Seat seat;
  MemberStatus status;           // Its state is the seat's.
  std::shared_ptr<Drive> drive;  // Set exactly while it is in service.
  std::string identity;          // Of the device at its path.
  // The one that does not hold its newest label. A newcomer has none, and needs both written.
  std::optional<unsigned> next_label_slot;
  bool discards = true;
  bool has_anchor = true;  // Its label is not of format 1.

  // While it is not online.
  bool paused = false;    // Silence is all that it has done wrong, and not for long yet.
  unsigned relapses = 0;  // Pauses since the first, without its being online in between.
  MissedStripes missed;

  [[nodiscard]] bool online() const { return seat.state == MemberState::online; }
  [[nodiscard]] bool in_service() const { return seat.in_service(); }
};

// The indexes of the bits that are set.
std::vector<MemberIndex> members_in(Mask mask);

class Members {
 public:
  Members(const Basics& basics, std::vector<Member> members);

  [[nodiscard]] const Basics& basics() const { return basics_; }
  [[nodiscard]] const Geometry& geometry() const { return geometry_; }
  const Member& operator[](MemberIndex index) const { return members_[index.value]; }
  [[nodiscard]] std::vector<MemberIndex> all() const {
    return members_in(first_bits(geometry_.members()));
  }

  // A member in service gets every write. Only one that is online counts towards redundancy.
  [[nodiscard]] Mask online() const { return online_; }
  [[nodiscard]] bool online(MemberIndex index) const { return (online_ & bit(index)) != 0; }
  [[nodiscard]] Mask in_service() const { return in_service_; }
  [[nodiscard]] bool in_service(MemberIndex index) const { return (in_service_ & bit(index)) != 0; }
  [[nodiscard]] Mask rebuilding() const { return in_service_ & ~online_; }
  [[nodiscard]] unsigned lost_ssds() const {
    return std::popcount(geometry_.ssd_mask() & ~online_);
  }
  [[nodiscard]] unsigned online_logs() const {
    return std::popcount(geometry_.log_mask() & online_);
  }
  [[nodiscard]] unsigned lost() const { return geometry_.members() - std::popcount(online_); }
  // Whether a log stripe can still be found and decoded.
  [[nodiscard]] bool log_protects() const { return log_protects_with(online_); }
  [[nodiscard]] bool log_protects_with(Mask online) const {
    return std::popcount(geometry_.log_mask() & online) >=
           std::max(std::popcount(geometry_.ssd_mask() & ~online), 1);
  }
  // Whether the array is sure to serve all its data, and to start again, with only these online.
  [[nodiscard]] bool would_suffice(Mask online, bool log_closed) const;
  [[nodiscard]] std::string describe_lost() const;
  // For the end of a fault's message: what would bring the lost members back, if any are lost.
  [[nodiscard]] std::string_view remedy() const;

  // The online SSDs that read far more slowly than the others.
  [[nodiscard]] Mask slow() const { return speeds_.slow() & online_; }
  // The same, if parity can stand in for them all.
  [[nodiscard]] Mask worth_avoiding() const {
    return slow() != 0 && std::popcount(slow()) + lost_ssds() <= geometry_.parity ? slow() : 0;
  }
  [[nodiscard]] Time recent_read_latency(MemberIndex ssd) const { return speeds_.recent(ssd); }
  [[nodiscard]] const Signal& slowed() const { return slowed_; }

  // Counts every change of a seat.
  [[nodiscard]] std::uint64_t revision() const { return revision_; }
  [[nodiscard]] const Signal& seats_changed() const { return seats_changed_; }

  void take_out(MemberIndex index, MemberState state, const std::string& reason);
  // Takes a member out for its silence, and expects it back.
  void pause(MemberIndex index);
  // Counts a pause as a failure from now on. The member may still come back.
  void give_up_on(MemberIndex index);
  void put_in(MemberIndex index, Member newcomer);
  void set_online(MemberIndex index);
  // While this is set, the loss of any member is a fault.
  void set_brittle(bool brittle) { brittle_ = brittle; }
  // The watcher hears of every tick for which a member in service is silent.
  void watch_with(std::function<void(MemberIndex)> watcher);

  // For a member that is out of service.
  void set_path(MemberIndex index, std::string path);
  void keep_out(MemberIndex index, const std::string& reason);  // Even if it was expected back.

  // The devices that may still sit on operations, whether or not they are members any more.
  using Lingering = std::multimap<std::string, Outstanding>;
  [[nodiscard]] const Lingering& lingering() const { return lingering_; }
  [[nodiscard]] bool lingers(const std::string& path) const;
  void note_lingering(const std::string& path, Outstanding outstanding);

  // Whether a commit could do without the log: the SSDs that are out went before the last one, so
  // that RAM holds what has been written for them since. The labels must have them as out too, or
  // a commit that is under way could not write a root that leaves the log open.
  [[nodiscard]] bool commit_needs_no_log() const;
  void note_labels() { gone_since_labels_ = 0; }
  void note_freeze() { gone_before_freeze_ = std::exchange(gone_since_freeze_, 0); }
  // A commit of these stripes is durable on the SSDs that are in service.
  void note_commit(std::span<const StripeNumber> stripes);
  MissedStripes& missed(MemberIndex ssd) { return members_[ssd.value].missed; }

  void count_checksum_errors(MemberIndex index, std::uint64_t count = 1);
  // What happened before this start.
  void add_history(MemberIndex index, std::uint64_t written_bytes, ErrorCounts errors = {});
  void clear_errors();
  [[nodiscard]] bool has_failed_an_ssd_read() const {
    return has_failed_an_ssd_read_;
  }  // Since this start.
  // Since the last call.
  std::uint64_t take_ssd_written_bytes() { return std::exchange(ssd_written_bytes_, 0); }

  // These return false, quickly, for a member that is out of service. `traffic` says what the
  // bytes are, for the counters.
  Task<bool> read(MemberIndex index, std::uint64_t offset, Buffers buffers, Traffic traffic,
                  Priority priority);
  Task<bool> write(MemberIndex index, std::uint64_t offset, Buffers buffers, Traffic traffic,
                   Priority priority);
  // Reads whole blocks. Those that cannot be read come back as zeros, which pass no check.
  Task<Buffer> read_metadata(MemberIndex index, std::uint64_t offset, std::uint64_t length);
  // Pads to whole blocks. A smaller write costs the flash as much, and can tear its neighbours.
  Task<bool> write_metadata(MemberIndex index, std::uint64_t offset, Bytes bytes);
  // Writes all three copies of a label, in the place of the older one.
  Task<> write_label(MemberIndex index, std::vector<std::byte> label);
  // Every member's next label will be of format 2.
  void note_anchors() {
    for (Member& member : members_) member.has_anchor = true;
  }
  // Where it keeps the copies of one of its two labels.
  [[nodiscard]] std::vector<std::uint64_t> label_places(MemberIndex index, unsigned slot) const;
  Task<> flush(Mask members);
  Task<> discard(MemberIndex index, std::uint64_t offset, std::uint64_t length);

 private:
  struct Queues {
    Queues(Loop& loop, const Limits& limits)
        : host(loop, limits.host_queue_depth), background(loop, limits.background_queue_depth) {}

    Allowance host;
    Allowance background;
  };

  void recount();
  void take_out_failed(MemberIndex index, MemberState state, const std::string& reason,
                       bool is_gone);
  void unseat(MemberIndex index, MemberState state, const std::string& reason, EventKind event);
  void watch(MemberIndex index);

  [[nodiscard]] std::shared_ptr<Drive> usable_drive(MemberIndex index) const;
  Semaphore::Take queue_up(MemberIndex index, std::uint64_t bytes, Priority priority);
  Time note_latency(Latency& latency, Time started) const;
  Task<> flush_one(MemberIndex index);
  Task<> fail(MemberIndex index, std::shared_ptr<Drive> drive, const char* operation,
              IoError error);

  const Basics& basics_;
  const Geometry& geometry_;
  std::vector<Member> members_;
  std::deque<Queues> queues_;
  bool brittle_ = false;
  bool has_committed_ = false;  // Since this start.
  bool has_failed_an_ssd_read_ = false;
  std::function<void(MemberIndex)> watcher_;
  Lingering lingering_;
  Mask gone_since_freeze_ = 0;
  Mask gone_before_freeze_ = 0;  // Until its commit is durable.
  Mask gone_since_labels_ = 0;
  Mask online_ = 0;
  Mask in_service_ = 0;
  std::uint64_t revision_ = 0;
  std::uint64_t ssd_written_bytes_ = 0;
  ReadSpeeds speeds_;
  Signal seats_changed_;
  Signal slowed_;
};

}  // namespace eplog
