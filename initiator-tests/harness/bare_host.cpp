#include "harness/bare_host.h"

#include <linux/filter.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <thread>

#include "harness/commands.h"

namespace eplog::test {
namespace {

constexpr std::size_t kHeaderBytes = 48;
constexpr std::uint8_t kImmediate = 0x40;
constexpr std::uint8_t kFinal = 0x80;

void put(Bytes& header, std::size_t at, std::size_t width, std::uint64_t value) {
  for (std::size_t i = width; i-- > 0; value >>= 8) header.at(at + i) = value & 0xff;
}

Bytes digest_of(const Bytes& bytes) {
  static const auto table = [] {
    std::array<std::uint32_t, 256> made{};
    for (std::uint32_t byte = 0; byte < made.size(); ++byte) {
      std::uint32_t crc = byte;
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) * 0x82f63b78);
      made[byte] = crc;
    }
    return made;
  }();
  std::uint32_t crc = ~0U;
  for (const std::uint8_t byte : bytes) crc = (crc >> 8) ^ table[(crc ^ byte) & 0xff];
  Bytes digest(4);
  put(digest, 0, 4, ~crc);
  std::ranges::reverse(digest);
  return digest;
}

template <typename T>
void set_option(int socket, int level, int name, const T& value) {
  require_call(setsockopt(socket, level, name, &value, sizeof value), "setsockopt");
}

Bytes login_text(const Daemon& tgtd, const BareLogin& login) {
  const std::string digest = login.digests ? "CRC32C" : "None";
  const Words kind = login.discovery
                         ? Words{"SessionType=Discovery"}
                         : Words{"SessionType=Normal", "TargetName=" + tgtd.address().target};
  Bytes text;
  for (const std::string& pair :
       kind + Words{"InitiatorName=iqn.2026-01.example.eplog:bare", "HeaderDigest=" + digest,
                    "DataDigest=" + digest, "MaxRecvDataSegmentLength=8388608"}) {
    text.insert(text.end(), pair.c_str(), pair.c_str() + pair.size() + 1);
  }
  return text;
}

}  // namespace

BareHost::BareHost(const Daemon& tgtd, const BareLogin& login)
    : socket_(require_call(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket")),
      lun_(login.lun) {
  // As on Ethernet. Loopback's own sizes would let a host take megabytes without reading them.
  set_option(socket_, IPPROTO_TCP, TCP_MAXSEG, 1460);
  set_option(socket_, SOL_SOCKET, SO_RCVBUF, 64 << 10);
  set_option(socket_, IPPROTO_TCP, TCP_NODELAY, 1);
  set_option(socket_, SOL_SOCKET, SO_RCVTIMEO, timeval{.tv_sec = kDeadline.count()});
  const sockaddr_in& portal = tgtd.listener();
  require_call(connect(socket_, reinterpret_cast<const sockaddr*>(&portal), sizeof portal),
               "connect");

  static std::uint32_t logins = 0;
  Bytes header = request(kImmediate | 0x03, kFinal | 0x07);  // Straight to the full feature phase.
  put(header, 8, 6, ++logins);
  // tgtd takes a second round if it has settings of its own to declare.
  for (Bytes text = login_text(tgtd, login);; text.clear()) {
    send(header, text);
    const Pdu reply = receive();
    require(big_endian(reply.header, 36, 2) == 0, "the login was refused");
    if ((reply.header[1] & kFinal) != 0) break;
  }
  digests_ = login.digests;
  if (login.discovery) return;
  send_command(Bytes(6), 0);  // Takes the unit attention that greets every session.
  receive();
}

BareHost::~BareHost() { close(socket_); }

Bytes BareHost::request(std::uint8_t opcode, std::uint8_t flags) {
  Bytes header(kHeaderBytes);
  header[0] = opcode;
  header[1] = flags;
  put(header, 16, 4, command_number_);  // As its tag.
  put(header, 24, 4, command_number_);
  if ((opcode & kImmediate) == 0) ++command_number_;
  return header;
}

void BareHost::send_command(const Bytes& cdb, std::uint64_t bytes_in) {
  constexpr std::uint8_t kReads = 0x40;
  constexpr std::uint8_t kSimple = 0x01;
  Bytes header = request(0x01, kFinal | kSimple | (bytes_in > 0 ? kReads : 0));
  put(header, 8, 2, lun_);
  put(header, 20, 4, bytes_in);
  std::ranges::copy(cdb, header.begin() + 32);
  send(header);
}

void BareHost::ask_to_read(std::uint64_t offset_bytes, std::uint64_t bytes) {
  Bytes cdb(16);
  cdb[0] = 0x88;
  put(cdb, 2, 8, offset_bytes / kSector);
  put(cdb, 10, 4, bytes / kSector);
  send_command(cdb, bytes);
}

void BareHost::ask_to_log_out() { send(request(0x06, kFinal)); }

void BareHost::send_nop() {
  Bytes header = request(kImmediate, kFinal);
  put(header, 16, 8, ~0ULL);  // Neither of its tags.
  send(header);
}

void BareHost::ping(const Bytes& data) {
  Bytes header = request(0x00, kFinal);
  put(header, 20, 4, ~0U);  // It answers no ping of tgtd's.
  send(header, data);
}

void BareHost::send_together(const std::function<void()>& requests) {
  gathering_ = true;
  requests();
  gathering_ = false;
  flush();
}

void BareHost::stop_sending() const { require_call(shutdown(socket_, SHUT_WR), "shutdown"); }

void BareHost::send(Bytes header, Bytes data) {
  put(header, 5, 3, data.size());
  data.resize((data.size() + 3) / 4 * 4);
  for (const Bytes& part : {header, data}) {
    const Bytes digest = digests_ && !part.empty() ? digest_of(part) : Bytes();
    unsent_.insert(unsent_.end(), part.begin(), part.end());
    unsent_.insert(unsent_.end(), digest.begin(), digest.end());
  }
  if (!gathering_) flush();
}

void BareHost::flush() {
  require_call(::send(socket_, unsent_.data(), unsent_.size(), MSG_NOSIGNAL), "send");
  unsent_.clear();
}

Bytes BareHost::take(std::size_t size) const {
  Bytes bytes(size);
  for (std::size_t done = 0; done < size;) {
    std::size_t piece = size - done;
    if (std::chrono::steady_clock::now() < dawdles_until_) {
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
      piece = std::min<std::size_t>(piece, 8 * kKiB);
    }
    const int got = require_call(recv(socket_, &bytes[done], piece, 0), "recv");
    require(got > 0, "tgtd has closed the connection");
    done += got;
  }
  return bytes;
}

Bytes BareHost::take_checked(std::size_t size) const {
  Bytes bytes = take(size);
  require(!digests_ || size == 0 || take(4) == digest_of(bytes), "a digest is wrong");
  return bytes;
}

BareHost::Pdu BareHost::receive() {
  Pdu pdu{.header = take_checked(kHeaderBytes)};
  const std::size_t size = big_endian(pdu.header, 5, 3);
  pdu.data = take_checked((size + 3) / 4 * 4);
  pdu.data.resize(size);
  return pdu;
}

Bytes BareHost::receive_read() {
  constexpr std::uint8_t kHasStatus = 0x01;
  Bytes data;
  while (true) {
    const Pdu pdu = receive();
    require(pdu.opcode() == kDataIn, "a read has failed");
    require(big_endian(pdu.header, 40, 4) == data.size(), "data is out of order");
    data.insert(data.end(), pdu.data.begin(), pdu.data.end());
    if ((pdu.header[1] & kHasStatus) != 0) return data;
  }
}

bool BareHost::is_at_end() const {
  char byte = 0;
  return recv(socket_, &byte, 1, MSG_PEEK) == 0;
}

void BareHost::await_first_byte() const {
  char byte = 0;
  require(recv(socket_, &byte, 1, MSG_PEEK) == 1, "tgtd does not answer");
}

void BareHost::dawdle(std::chrono::seconds duration) {
  dawdles_until_ = std::chrono::steady_clock::now() + duration;
}

void BareHost::lose_power() const {
  sock_filter drop{.code = BPF_RET | BPF_K, .k = 0};
  set_option(socket_, SOL_SOCKET, SO_ATTACH_FILTER, sock_fprog{.len = 1, .filter = &drop});
}

}  // namespace eplog::test
