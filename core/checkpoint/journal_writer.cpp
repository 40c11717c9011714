#include "checkpoint/journal_writer.h"

#include "checkpoint/frame_io.h"

namespace eplog {

std::uint64_t JournalWriter::least_sweep(const Root& root) const {
  const auto oldest_kept = std::ranges::partition_point(starts_, [&](const CheckpointStart& start) {
    return root.head.position - start.cursor.position > sizes_.ring - 2 * sizes_.checkpoint;
  });
  if (oldest_kept == starts_.begin()) return 0;
  return (oldest_kept == starts_.end() ? root.swept : oldest_kept->swept) + round_;
}

void JournalWriter::begin(Root& root, std::uint64_t swept) {
  root_ = &root;
  root.last = root.head;
  starts_.push_back({root.head, root.swept});
  items_.begin_checkpoint(root.swept, swept);
  root.swept = swept;
}

JournalEncoder& JournalWriter::next() {
  if (items_.is_full()) end_frame();
  return items_;
}

void JournalWriter::end_frame() {
  std::vector<std::byte> payload = items_.take();
  const ShardHead head{
      .start_id = root_->start_id, .root_number = root_->number, .position = root_->head.position};
  root_->head.pass(members_.geometry(), payload);
  check(root_->head.position - starts_.back().cursor.position <= sizes_.checkpoint,
        "a checkpoint keeps to its bound");
  check(root_->head.position - root_->tail.position <= root_->journal.bytes,
        "no frame that the durable root names is overwritten");
  writes_.push_back(write_frame(members_, root_->journal, head, std::move(payload)));
}

Task<> JournalWriter::end() {
  end_frame();
  while (starts_.size() > 1 && starts_[1].swept + round_ <= root_->swept) starts_.pop_front();
  root_->tail = starts_.front().cursor;
  check(root_->head.position - root_->tail.position + sizes_.checkpoint <= sizes_.ring,
        "the journal has room for another checkpoint");
  root_ = nullptr;
  return drain();
}

}  // namespace eplog
