#include "scsi/task.h"

#include <algorithm>
#include <utility>

namespace eplog::scsi {

void Task::begin(const eplog_command& command, Step first) {
  command_ = command;
  cleanup_ = nullptr;
  loan_ = {};
  left_to_tgt_ = false;
  status_ = ScsiStatus::good;
  in_length_ = out_length_ = 0;
  run(first);
}

void Task::run(Step step) {
  next_ = nullptr;
  if (step != nullptr) {
    if (const Checked<> result = step(*this); !result) fail(result.error());
  }
  outstanding_ = requests_.size();
  // An idle task holds on to no buffer.
  if (requests_.empty()) notes_ = {};
}

void Task::fail(const Sense& sense) {
  requests_.clear();
  status_ = ScsiStatus::check_condition;
  sense_ = sense;
  in_length_ = 0;
  if (cleanup_ != nullptr) cleanup_(*this);
}

bool Task::hand_back() {
  if (--outstanding_ > 0) return false;
  for (Request& request : requests_) loan_.end(command_, request);
  for (const Request& request : requests_) {
    if (const Checked<> result = check(request); !result) {
      // Given a bad block, Linux takes all before it as written unless the residual denies that.
      out_length_ = 0;
      fail(result.error());
      run(nullptr);
      return true;
    }
  }
  if (next_ != nullptr) notes_.last = requests_.back();
  requests_.clear();
  run(next_);
  return true;
}

Checked<> Task::check(const Request& request) const {
  switch (request.outcome) {
    case Outcome::done:
      return {};
    case Outcome::starting:
      return refuse(kBecomingReady);
    case Outcome::faulted:
      return refuse(kInterventionRequired);
    case Outcome::read_only:
      return refuse(kWriteProtected);
    case Outcome::unreadable:
      return refuse(kUnrecoveredReadError.at(request.position / disk_->block_bytes));
    case Outcome::miscompare:
      return refuse(kMiscompare.at(request.position));
    case Outcome::no_space:
      return refuse(kSpaceAllocationFailed);
    case Outcome::invalid:  // The steps let no such request through.
      break;
  }
  return refuse(kInternalFailure);
}

eplog_reply Task::reply() const {
  eplog_reply reply{.status = static_cast<std::uint8_t>(status_),
                    .in_length = in_length_,
                    .out_length = out_length_};
  loan_.describe(reply);
  if (status_ == ScsiStatus::check_condition) {
    const Bytes sense = encode(sense_, disk_->settings.descriptor_sense);
    std::ranges::copy(sense, reply.sense);
    reply.sense_length = static_cast<std::uint8_t>(sense.size());
  }
  return reply;
}

void Task::add(const Request& request) { requests_.emplace_back(request).context = this; }

Checked<ByteView> Task::parameters(std::uint64_t bytes) {
  if (bytes > out().size()) return refuse(kParameterListLengthError);
  expect_out(bytes);
  return out().first(bytes);
}

void Task::respond(ByteView data, std::uint64_t allocation_length) {
  expect_in(std::min<std::uint64_t>(data.size(), allocation_length));
  std::ranges::copy(data.first(std::min<std::size_t>(in_length_, in().size())), in().begin());
}

}  // namespace eplog::scsi
