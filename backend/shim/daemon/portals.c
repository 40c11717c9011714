// Leaves new connections waiting in the kernel while tgtd takes no logins: when it has no target,
// or its State is offline, as it is while systemd starts and stops it.
//
// tgtd would accept each and close it at once. If that happens just as open-iscsi hands the socket
// to its kernel, iscsid never logs in again: https://github.com/open-iscsi/open-iscsi/issues/387

#include "shim/daemon/daemon.h"

void portals_tick(void) {
  static bool accepting = true;
  const bool takes_logins = is_system_available() && !is_system_inactive();
  if (takes_logins == accepting) return;
  accepting = takes_logins;
  struct iscsi_portal* portal = NULL;
  list_for_each_entry(portal, &iscsi_portals_list, iscsi_portal_siblings) {
    tgt_event_modify(portal->fd, accepting ? EPOLLIN : 0);
  }
}
