// Every bound that the engine sets on its own queues, caches and steps.
//
// Products use these values. The simulator lowers them until its tiny disks reach each one, and
// reads the counts to prove that they did.
#pragma once

#include <eplog/async/semaphore.h>

#include <cstdint>

namespace eplog {

class Limit {
 public:
  explicit constexpr Limit(std::uint64_t value) : value_(value) {}

  [[nodiscard]] std::uint64_t value() const { return value_; }
  [[nodiscard]] std::uint64_t times_reached() const { return times_reached_; }

  // Counts the limit as reached if it is, and returns that.
  bool note(bool is_reached) const {
    times_reached_ += is_reached ? 1 : 0;
    return is_reached;
  }
  [[nodiscard]] bool reached_by(std::uint64_t amount) const { return note(amount >= value_); }
  [[nodiscard]] bool exceeded_by(std::uint64_t amount) const { return note(amount > value_); }
  // How many of `count` items of `size` each it allows. That is one at least, if there is one.
  [[nodiscard]] std::uint64_t allow(std::uint64_t count, std::uint64_t size = 1) const {
    const std::uint64_t most = std::max<std::uint64_t>(value_ / size, 1);
    return note(count > most) ? most : count;
  }

 private:
  std::uint64_t value_;
  mutable std::uint64_t times_reached_ = 0;
};

// A semaphore with as many units as a limit says.
class Allowance {
 public:
  Allowance(Loop& loop, const Limit& limit) : limit_(limit), units_(loop, limit.value()) {}

  Semaphore::Take take(std::uint64_t count = 1) {
    limit_.note(count > units_.left());
    return units_.take(count);
  }

 private:
  const Limit& limit_;
  Semaphore units_;
};

struct Limits {
  // Requests
  Limit active_requests{1024};
  Limit read_buffer_bytes{16 << 20};
  Limit read_step_bytes{1 << 20};  // So much is read as it was at one instant.
  Limit write_step_bytes{256 << 10};
  Limit probe_chunks{32 << 10};  // Bounds the time that a probe keeps the loop.
  Limit edge_cache_bytes{16 << 20};

  // Each member
  Limit host_queue_depth{48};
  Limit background_queue_depth{24};
  Limit transfer_bytes{1 << 20};
  Limit missed_stripes{1 << 20};
  Limit discard_bytes{64 << 20};
  Limit discard_backlog_bytes{std::uint64_t{4} << 30};

  // Batches. Long writes are cut, so that one part is on the devices while the next is encoded.
  Limit batch_bytes{1 << 20};
  // These count from the oldest batch that is not written, since a crash loses all that follow.
  Limit writing_batches{16};
  Limit buffered_writing_batches{8};
  Limit writing_bytes{16 << 20};
  Limit flush_lag_milliseconds{250};  // Behind fast flushes. Beyond it, they wait for the log.

  // Between commits
  Limit uncommitted_chunks{768 << 10};
  Limit log_bytes{1536 << 20};       // What a hard disk reads in ten seconds, as a recovery has to.
  Limit cleared_stripes{256 << 10};  // Live ones. Their slots are listed until they are freed.
  Limit held_bytes{48 << 20};        // Data that nothing but RAM holds or protects.
  Limit mirror_cache_bytes{UINT64_MAX};  // In products it is left to the array's RAM.
  Limit least_scattered_slots{512};  // Of each SSD, for writes that a later commit would not merge.
  Limit log_reads{256};              // Of mirrored chunks. Fewer never bring on a commit.
  Limit lost_chunks{1 << 16};

  // Commits and checkpoints
  Limit commit_step_bytes{2 << 20};
  Limit commit_waiting_bytes{32 << 20};  // Decoded from the log, for stripes that need more.
  Limit drain_step_bytes{4 << 20};
  Limit merge_step_pages{32};
  // Below this, loading the journal takes no time to speak of, and sweeping faster is only wear.
  Limit least_round_bytes{16 << 20};
  // Changes to the map. In products these three are left to the array's RAM and its journal's size.
  Limit waiting_bytes{UINT64_MAX};
  Limit loaded_change_bytes{UINT64_MAX};  // At a start.
  Limit listed_change_bytes{UINT64_MAX};  // In one checkpoint.
  Limit journal_read_bytes{1 << 20};      // From each SSD.
  Limit full_checkpoint_step_stripes{128 << 10};

  // Recovery and repair
  Limit replay_step_bytes{8 << 20};
  Limit replay_step_records{1024};
  Limit sweep_step_bytes{4 << 20};  // Across all members.
  Limit sweep_unsaved_milliseconds{5000};
  Limit log_scrub_step_bytes{8 << 20};
};

}  // namespace eplog
