#include "checkpoint/root_io.h"

namespace eplog {
namespace {

using RootPair = std::array<std::optional<Root>, 2>;

Task<RootPair> read_root_pair(Members& members, MemberIndex ssd) {
  const Buffer blocks = co_await members.read_metadata(ssd, root_offset(0), 2 * kBlockBytes);
  RootPair pair;
  for (unsigned slot = 0; slot < pair.size(); ++slot) {
    std::optional<Root>& root = pair.at(slot);
    root = decode_root(blocks.bytes().subspan(slot * kBlockBytes, kBlockBytes),
                       members.basics().salt, members.geometry());
    if (root && root->number % 2 != slot) root.reset();
  }
  co_return pair;
}

}  // namespace

Task<> write_root(Members& members, Root root) {
  const Mask ssds = members.in_service() & members.geometry().ssd_mask();
  const std::vector<std::byte> bytes = encode_root(root, members.basics().salt);
  std::vector<Task<bool>> writes;
  for (const MemberIndex ssd : members_in(ssds)) {
    writes.push_back(members.write_metadata(ssd, root_offset(root.number), bytes));
  }
  co_await join(writes);
  co_await members.flush(ssds);
}

Task<std::optional<FoundRoot>> read_root(Members& members) {
  const std::vector<MemberIndex> ssds =
      members_in(members.online() & members.geometry().ssd_mask());
  std::vector<Task<RootPair>> reads;
  reads.reserve(ssds.size());
  for (const MemberIndex ssd : ssds) reads.push_back(read_root_pair(members, ssd));
  std::vector<RootPair> pairs;
  std::optional<Root> newest;
  for (Task<RootPair>& read : reads) {
    const RootPair pair = co_await read;
    pairs.push_back(pair);
    for (const std::optional<Root>& root : pair) {
      if (root && (!newest || root->number > newest->number)) newest = root;
    }
  }
  if (!newest) co_return std::nullopt;

  FoundRoot found{.root = *newest};
  for (std::size_t i = 0; i < ssds.size(); ++i) {
    const std::optional<Root>& same = pairs[i].at(newest->number % 2);
    const std::optional<Root>& other = pairs[i].at(1 - newest->number % 2);
    if (same != newest) found.without |= bit(ssds[i]);
    if (other) found.certainly_newest = true;
    // A root is written only after the one before it is durable everywhere.
    if (same && other && std::max(same->number, other->number) + 1 < newest->number) {
      found.lagging |= bit(ssds[i]);
    }
    if (!members.online(ssds[i])) continue;
    const unsigned damaged = (same ? 0 : 1) + (other ? 0 : 1);
    members.count_checksum_errors(ssds[i], damaged);
    found.damaged_copies += damaged;
  }
  co_return found;
}

}  // namespace eplog
