#include "log/log_writer.h"

namespace eplog {

std::uint64_t LogWriter::free_bytes() const {
  const Geometry& geometry = members_.geometry();
  const std::uint64_t largest = record_bytes_bound(geometry, geometry.batch_chunks);
  const Limit& limit = members_.basics().limits.log_bytes;
  const std::uint64_t most = std::max(limit.value(), 3 * largest);
  const std::uint64_t room = limit.note(most < geometry.log_bytes) ? most : geometry.log_bytes;
  return room - std::min(used_bytes() + largest, room);
}

Task<> LogWriter::append(Record& record, LogChunks chunks, std::uint64_t mirrored) {
  const Geometry& geometry = members_.geometry();
  record.start_id = start_id_;
  record.sequence = head_.next;
  record.position = head_.position;
  record.previous = head_.previous;
  check(record.durable < record.sequence, "a record vouches only for earlier ones");
  std::vector<std::byte> header = encode_header(record, members_.basics().salt, geometry);
  head_ = cursor_after(record, header, geometry);
  check(used_bytes() <= geometry.log_bytes, "admission leaves log space for every batch");
  const Buffer padded = members_.basics().loop.buffers().allocate_copy(header, kBlockBytes);
  copies_.add(record.sequence, std::move(header));

  const bool starts_a_lap = record.position.value % geometry.log_bytes == 0;
  if (starts_a_lap || unsent_.empty() ||
      unsent_.back().start + unsent_.back().traffic.total() != record.position)
    unsent_.push_back({record.position});
  Stretch& stretch = unsent_.back();
  stretch.traffic.data += mirrored * geometry.chunk_bytes;
  stretch.traffic.parity += (record.log_stripes.size() - mirrored) * geometry.chunk_bytes;
  stretch.traffic.metadata += padded.size();
  for (unsigned row = 0; row < geometry.logs; ++row) {
    Buffers& buffers = stretch.buffers.at(row);
    if (buffers.empty()) buffers.reserve(1 + record.log_stripes.size());
    buffers.push_back(padded);
    std::ranges::move(chunks.at(row), std::back_inserter(buffers));
  }
  if (!holds_) co_return co_await write_unsent();
  while (sent_through_ < record.sequence) co_await sent_.wait();
}

Task<> LogWriter::write_unsent() {
  const Geometry& geometry = members_.geometry();
  std::vector<Task<bool>> writes;
  writes.reserve(unsent_.size() * geometry.logs);
  for (Stretch& stretch : unsent_) {
    for (unsigned row = 0; row < geometry.logs; ++row) {
      writes.push_back(members_.write(geometry.log_member(row), geometry.offset_of(stretch.start),
                                      std::move(stretch.buffers.at(row)), stretch.traffic,
                                      Priority::host));
    }
  }
  unsent_.clear();
  for (Task<bool>& write : writes) co_await write;
}

Task<> LogWriter::send_held(bool hold_next) {
  holds_ = hold_next;
  const Sequence through = last();
  co_await write_unsent();
  sent_through_ = through;
  sent_.notify();
}

void LogWriter::release_before(const LogCursor& cursor) {
  check(tail_ <= cursor.position && cursor.position <= head_.position, "the tail follows the head");
  tail_ = cursor.position;
  copies_.release_through(Sequence(cursor.next.value - 1));
}

}  // namespace eplog
