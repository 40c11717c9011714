// An initiator that speaks iSCSI itself, for what libiscsi will not do: leave answers unread, take
// them a few bytes at a time, check data digests, or lose power.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>

#include "harness/daemon.h"
#include "harness/system.h"

namespace eplog::test {

struct BareLogin {
  int lun = 1;
  bool digests = false;  // Of headers and of data. The target must allow them.
  bool discovery = false;
};

class BareHost {
 public:
  struct Pdu {
    Bytes header;
    Bytes data;

    [[nodiscard]] int opcode() const { return header.at(0) & 0x3f; }
    [[nodiscard]] int status() const { return header.at(3); }
  };
  static constexpr int kNopIn = 0x20;
  static constexpr int kDataIn = 0x25;
  static constexpr int kLogoutResponse = 0x26;

  // Logs in to target 1, and asks for data segments that no socket has room for.
  explicit BareHost(const Daemon& tgtd, const BareLogin& login = {});
  ~BareHost();
  BareHost(const BareHost&) = delete;
  BareHost& operator=(const BareHost&) = delete;

  // These only send.
  void send_command(const Bytes& cdb, std::uint64_t bytes_in);
  void ask_to_read(std::uint64_t offset_bytes, std::uint64_t bytes);
  void ask_to_log_out();
  void send_nop();  // One that wants no answer, as the reply to a ping does.
  void ping(const Bytes& data);
  // What `requests` sends goes into the socket in one piece.
  void send_together(const std::function<void()>& requests);
  void stop_sending() const;  // tgtd finds the end of its input.

  // These throw on a wrong digest, or if the connection has ended.
  Pdu receive();
  // All the data of the next read to be answered, which must succeed and come in order.
  Bytes receive_read();
  [[nodiscard]] bool is_at_end() const;

  void await_first_byte() const;
  // For this long from now, takes only a few KiB at a time.
  void dawdle(std::chrono::seconds duration);
  // From now on its kernel drops all that arrives, and so sends nothing.
  void lose_power() const;

 private:
  Bytes request(std::uint8_t opcode, std::uint8_t flags);
  void send(Bytes header, Bytes data = {});
  void flush();
  Bytes take(std::size_t size) const;
  [[nodiscard]] Bytes take_checked(std::size_t size) const;

  int socket_;
  int lun_;
  bool digests_ = false;
  bool gathering_ = false;
  Bytes unsent_;
  std::uint32_t command_number_ = 0;
  std::chrono::steady_clock::time_point dawdles_until_;
};

}  // namespace eplog::test
