#include "checkpoint/root_io.h"

namespace eplog {
namespace {

struct RootPair {
  Buffer blocks;
  std::array<std::optional<Root>, 2> roots;

  [[nodiscard]] Bytes bytes(unsigned slot) const {
    return blocks.bytes().subspan(slot * kBlockBytes, kBlockBytes);
  }
};

// Format 1 had the roots at the front.
std::uint64_t anchor_of(const Members& members, MemberIndex ssd) {
  return members[ssd].has_anchor ? members.geometry().anchor_offset(Role::ssd) : 0;
}

Task<RootPair> read_root_pair(Members& members, MemberIndex ssd) {
  const std::uint64_t offset = root_offset(anchor_of(members, ssd), 0);
  RootPair pair;
  pair.blocks = co_await members.read_metadata(ssd, offset, 2 * kBlockBytes);
  for (unsigned slot = 0; slot < pair.roots.size(); ++slot) {
    std::optional<Root>& root = pair.roots.at(slot);
    root = decode_root(pair.bytes(slot), members.basics().salt, members.geometry());
    if (root && root->number % 2 != slot) root.reset();
  }
  co_return pair;
}

}  // namespace

Task<> write_root(Members& members, std::uint64_t number, std::vector<std::byte> encoded) {
  const Mask ssds = members.in_service() & members.geometry().ssd_mask();
  std::vector<Task<bool>> writes;
  for (const MemberIndex ssd : members_in(ssds)) {
    check(members[ssd].has_anchor, "an SSD is migrated before it gets a root");
    writes.push_back(
        members.write_metadata(ssd, root_offset(anchor_of(members, ssd), number), encoded));
  }
  co_await join(writes);
  co_await members.flush(ssds);
}

Task<> move_roots_to_anchors(Members& members) {
  const std::uint64_t anchor = members.geometry().anchor_offset(Role::ssd);
  for (const MemberIndex ssd : members_in(members.in_service() & members.geometry().ssd_mask())) {
    if (anchor_of(members, ssd) == anchor) continue;
    const RootPair pair = co_await read_root_pair(members, ssd);
    co_await members.write_metadata(ssd, root_offset(anchor, 0), pair.blocks.bytes());
    co_await members.flush(bit(ssd));
  }
  members.note_anchors();
}

Task<std::optional<FoundRoot>> read_root(Members& members) {
  const std::vector<MemberIndex> ssds =
      members_in(members.online() & members.geometry().ssd_mask());
  std::vector<Task<RootPair>> reads;
  reads.reserve(ssds.size());
  for (const MemberIndex ssd : ssds) reads.push_back(read_root_pair(members, ssd));
  std::vector<RootPair> pairs;
  std::optional<Root> newest;
  FoundRoot found;
  for (Task<RootPair>& read : reads) {
    const RootPair pair = co_await read;
    pairs.push_back(pair);
    for (const std::optional<Root>& root : pair.roots) {
      if (!root || (newest && root->number <= newest->number)) continue;
      newest = root;
      const Bytes bytes = pair.bytes(root->number % 2);
      found = {*root, {bytes.begin(), bytes.end()}};
    }
  }
  if (!newest) co_return std::nullopt;

  for (std::size_t i = 0; i < ssds.size(); ++i) {
    const std::optional<Root>& same = pairs[i].roots.at(newest->number % 2);
    const std::optional<Root>& other = pairs[i].roots.at(1 - newest->number % 2);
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
