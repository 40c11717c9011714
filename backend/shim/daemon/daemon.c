// Starts the parts that daemon.h lists, and gives them one timer.

#include "shim/daemon/daemon.h"

#include <sys/timerfd.h>

enum { kDaemonTickNanoseconds = 1000 * 1000 * 1000 / kTicksPerSecond };

// Missed ticks are not made up for, so a pause of tgtd itself counts against no host.
static void on_daemon_tick(int fd, int events, void* data) {
  (void)events;
  (void)data;
  static uint64_t ticks = 0;
  uint64_t due = 0;
  if (read(fd, &due, sizeof due) < 0) return;
  ++ticks;
  portals_tick();
  if (ticks % kTicksPerSecond == 0) links_tick();
  buffers_tick(ticks);
}

static bool start_timer(void) {
  const int timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
  if (timer < 0) return false;
  const struct itimerspec every = {.it_interval.tv_nsec = kDaemonTickNanoseconds,
                                   .it_value.tv_nsec = kDaemonTickNanoseconds};
  if (timerfd_settime(timer, 0, &every, NULL) == 0 &&
      tgt_event_add(timer, EPOLLIN, on_daemon_tick, NULL) == 0) {
    return true;
  }
  close(timer);
  return false;
}

static void start_parts(struct event_data* event) {
  (void)event;
  if (!start_timer()) {
    log_error("eplog: cannot make a timer (%m), so one dead host can hold up all others\n");
    return;
  }
  portals_tick();
  struct iscsi_transport* transport = guard_find_transport();
  if (!transport) return;
  silence_configure();
  links_attach(transport);
  buffers_attach(transport);
}

// By the first turn of its loop tgtd has forked and opened its portals, and has accepted nobody.
void daemon_attach(void) {
  static struct event_data first_turn;
  tgt_init_sched_event(&first_turn, start_parts, NULL);
  tgt_add_sched_event(&first_turn);
}
