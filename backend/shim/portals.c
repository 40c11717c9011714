// Leaves new connections waiting in the kernel while tgtd takes no logins: when it has no target,
// or its State is offline, as it is while systemd starts and stops it.
//
// tgtd would accept each and close it at once. If that happens just as open-iscsi hands the socket
// to its kernel, iscsid never logs in again: https://github.com/open-iscsi/open-iscsi/issues/387

#include <sys/timerfd.h>

#include "shim.h"

// Nothing tells a module of a change. A host that has lost its connection waits 2 s to retry.
enum { kWatchNanoseconds = 100 * 1000 * 1000 };

static void follow_tgtd(void) {
  static bool accepting = true;
  const bool takes_logins = is_system_available() && !is_system_inactive();
  if (takes_logins == accepting) return;
  accepting = takes_logins;
  struct iscsi_portal* portal = NULL;
  list_for_each_entry(portal, &iscsi_portals_list, iscsi_portal_siblings) {
    tgt_event_modify(portal->fd, accepting ? EPOLLIN : 0);
  }
}

static void on_watch(int fd, int events, void* data) {
  (void)events;
  (void)data;
  uint64_t ticks = 0;
  if (read(fd, &ticks, sizeof ticks) > 0) follow_tgtd();
}

// Without a timer, the portals stay as tgtd has them.
void portals_attach(void) {
  const int timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
  if (timer < 0) return;
  const struct itimerspec every = {.it_interval.tv_nsec = kWatchNanoseconds,
                                   .it_value.tv_nsec = kWatchNanoseconds};
  if (timerfd_settime(timer, 0, &every, NULL) != 0 ||
      tgt_event_add(timer, EPOLLIN, on_watch, NULL) != 0) {
    close(timer);
    return;
  }
  follow_tgtd();
}
