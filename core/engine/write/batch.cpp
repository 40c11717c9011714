#include "engine/write/batch.h"

#include "coding/erasure_code.h"

namespace eplog {
namespace {

Fill fill_for(const StagedChunk& staged) { return staged.streamed ? Fill::run : Fill::single; }

class Composer {
 public:
  Composer(const Members& members, Directory& directory, Space& space, Protection protection)
      : basics_(members.basics()),
        geometry_(members.geometry()),
        members_(members),
        directory_(directory),
        space_(space),
        protection_(protection) {}

  Batch compose() {
    auto [cleared, staged] = directory_.take_open_batch();
    batch_.record.cleared = std::move(cleared);
    batch_.record.shift = directory_.shift();
    logged_.reserve(staged.size());
    const std::size_t most_stripes = staged.size() / geometry_.data_chunks();
    if (most_stripes > 0 && staged[0].streamed) full_writes_.reserve(most_stripes * geometry_.ssds);
    for (std::span<StagedChunk> left = staged; !left.empty();) {
      std::size_t length = 1;
      while (length < left.size() && left[length].chunk == left[0].chunk + length &&
             !left[length].data == !left[0].data && left[length].zeroed == left[0].zeroed) {
        ++length;
      }
      add_run(left.first(length));
      left = left.subspan(length);
    }
    form_log_stripes();
    // Parity takes its slots last, which keeps the data of a long write in one run on each SSD.
    for (std::size_t i = 0; i < batch_.record.full_stripes.size(); ++i) finish_full_stripe(i);
    return std::move(batch_);
  }

 private:
  struct Logged {
    ChunkNumber chunk;
    Slot slot;
    ChunkIo write;
    unsigned log_stripe = 0;  // Among those of its kind.

    [[nodiscard]] auto place_in_record() const {
      return std::pair(slot != kMirroredSlot, log_stripe);
    }
  };

  // Consecutive chunks, all with data, all zeroed or all unmapped.
  void add_run(std::span<StagedChunk> run) {
    if (!run[0].data) {
      batch_.record.zeros.push_back({{run[0].chunk, run.size()}, run[0].zeroed});
      return;
    }
    const unsigned k = geometry_.data_chunks();
    while (!run.empty()) {
      const bool is_whole = run.size() >= k && geometry_.position_of(run[0].chunk) == 0;
      if (is_whole && goes_with_parity(run[0])) {
        begin_full_stripe(run.first(k));
        run = run.subspan(k);
      } else {
        add_logged(run[0]);
        run = run.subspan(1);
      }
    }
  }

  // Writing a whole stripe with its parity costs parity each time, where the log would pay once for
  // each commit. So it is for stripes that are not likely to be written again before that.
  [[nodiscard]] bool goes_with_parity(const StagedChunk& first) const {
    // A mirrored array leaves its SSDs to a rebuild.
    if (protection_ == Protection::mirror && members_.rebuilding() != 0) return false;
    return (first.streamed && !directory_.written_since_freeze(first.chunk)) ||
           directory_.is_blank(geometry_.stripe_of(first.chunk));
  }

  [[nodiscard]] ChunkIo write_of(MemberIndex ssd, StagedChunk& staged) const {
    const Checksum sum = staged.checksum ? *staged.checksum : basics_.hasher(staged.data.bytes());
    return {.member = ssd, .checksum = sum, .data = std::move(staged.data)};
  }

  // Takes the slot that was reserved for it.
  Entry place(ChunkIo& write, Fill fill) {
    const Slot slot = space_.take(write.member, fill);
    write.offset = geometry_.offset_of(slot);
    return {slot, write.checksum};
  }

  void add_logged(StagedChunk& staged) {
    const StripeNumber stripe = geometry_.stripe_of(staged.chunk);
    const MemberIndex ssd =
        basics_.placement.home(stripe, directory_.shift(), geometry_.position_of(staged.chunk));
    if (protection_ != Protection::mirror &&
        (protection_ != Protection::absorb || staged.streamed)) {
      ChunkIo write = write_of(ssd, staged);
      const Slot slot = place(write, fill_for(staged)).slot;
      logged_.push_back({staged.chunk, slot, std::move(write), depth_.at(ssd.value)++});
      return;
    }
    // The slot passes to the commit, which needs just one however often the chunk is written.
    DirtyStripe& dirty = directory_.dirty(stripe);
    if ((dirty.reserved & bit(ssd)) != 0) space_.refund(ssd);
    dirty.reserved |= static_cast<std::uint32_t>(bit(ssd));
    ChunkIo copy = write_of(MemberIndex(0), staged);
    logged_.push_back(
        {staged.chunk, kMirroredSlot, std::move(copy), static_cast<unsigned>(batch_.mirrored++)});
  }

  // Each mirrored chunk is a log stripe. Of the others, log stripe i has the i-th chunk of each
  // SSD, whatever stripes those belong to.
  void form_log_stripes() {
    std::ranges::sort(logged_, {}, [](const Logged& logged) {
      return std::pair(logged.place_in_record(), logged.write.member);
    });
    batch_.chunks.reserve(logged_.size() + full_writes_.size());
    batch_.record.chunks.reserve(logged_.size());
    std::vector<Region> columns;
    columns.reserve(geometry_.ssds);
    for (std::size_t i = 0; i < logged_.size(); ++i) {
      ChunkIo& write = logged_[i].write;
      columns.push_back({write.member.value, write.data.data()});
      batch_.record.chunks.push_back(
          {logged_[i].chunk, write.member, {logged_[i].slot, write.checksum}});
      batch_.chunks.push_back(std::move(write));
      if (i + 1 < logged_.size() &&
          logged_[i + 1].place_in_record() == logged_[i].place_in_record())
        continue;
      end_log_stripe(columns);
      columns.clear();
    }
  }

  void end_log_stripe(std::span<const Region> columns) {
    LogStripe& stripe = batch_.record.log_stripes.emplace_back();
    stripe.width = static_cast<unsigned>(columns.size());
    if (protection_ == Protection::commit) return;
    unsigned copies = 0;  // The first rows of a lone column are the column itself.
    while (columns.size() == 1 && copies < geometry_.logs &&
           coefficient(copies, columns[0].index) == 1)
      ++copies;
    Rows rows = compute_rows(columns, copies, geometry_.logs);
    const ChunkIo& last = batch_.chunks.back();
    for (unsigned row = 0; row < geometry_.logs; ++row) {
      if (row < copies) rows.at(row) = last.data;
      stripe.checksums.at(row) =
          row < copies ? last.checksum : basics_.hasher(rows.at(row).bytes());
      batch_.log_chunks.at(row).push_back(std::move(rows.at(row)));
    }
  }

  Rows compute_rows(std::span<const Region> columns, unsigned first, unsigned end) {
    if (first == end) return {};
    return encode_rows(basics_.loop.buffers(), columns, first, end, geometry_.chunk_bytes);
  }

  // Parity is computed here, while the data is in the CPU's cache.
  void begin_full_stripe(std::span<StagedChunk> chunks) {
    FullStripe& full = batch_.record.full_stripes.emplace_back();
    full.stripe = geometry_.stripe_of(chunks[0].chunk);
    full.entries.reserve(geometry_.ssds);
    const Homes homes = basics_.placement.homes(full.stripe, directory_.shift());
    const Fill fill = full_fills_.emplace_back(fill_for(chunks[0]));
    const unsigned k = geometry_.data_chunks();
    std::array<Region, kMaxColumns> columns;
    for (unsigned position = 0; position < k; ++position) {
      columns.at(position) = {position, chunks[position].data.data()};
      full.entries.push_back(
          place(full_writes_.emplace_back(write_of(homes[position], chunks[position])), fill));
    }
    Rows rows = compute_rows(std::span(columns).first(k), 0, geometry_.parity);
    for (unsigned row = 0; row < geometry_.parity; ++row) {
      const Checksum sum = basics_.hasher(rows.at(row).bytes());
      full_writes_.push_back({.member = homes[k + row],
                              .checksum = sum,
                              .is_parity = true,
                              .data = std::move(rows.at(row))});
    }
  }

  void finish_full_stripe(std::size_t index) {
    FullStripe& full = batch_.record.full_stripes[index];
    DirtyStripe& dirty = directory_.dirty(full.stripe);
    dirty.recompute = false;  // This parity is fresh, and takes the slots that were kept for that.
    for (ChunkIo& write : std::span(full_writes_).subspan(index * geometry_.ssds, geometry_.ssds)) {
      if (write.is_parity) {
        check(dirty.end_reservation(write.member), "staging reserves a stripe's parity");
        full.entries.push_back(place(write, full_fills_[index]));
      }
      batch_.chunks.push_back(std::move(write));
    }
  }

  const Basics& basics_;
  const Geometry& geometry_;
  const Members& members_;
  Directory& directory_;
  Space& space_;
  Protection protection_;
  Batch batch_;
  std::vector<Logged> logged_;
  std::array<unsigned, kMaxSsds> depth_{};  // Logged chunks on each SSD.
  std::vector<ChunkIo> full_writes_;        // n for each full stripe.
  std::vector<Fill> full_fills_;
};

}  // namespace

Batch compose_batch(const Members& members, Directory& directory, Space& space,
                    Protection protection) {
  return Composer(members, directory, space, protection).compose();
}

}  // namespace eplog
