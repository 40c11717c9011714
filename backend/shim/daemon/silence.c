// A host is dead once it has acknowledged nothing for the host timeout, however slow it was before.
//
// With nothing to send, TCP's keepalive finds that out. With output waiting there is no keepalive,
// and the bytes acknowledged are watched here. TCP_USER_TIMEOUT would not do: it can expire on a
// host that keeps opening its window by less than a segment.

#include <linux/tcp.h>
#include <netinet/in.h>

#include "shim/daemon/daemon.h"

enum { kDefaultHostTimeoutSeconds = 30, kMinHostTimeoutSeconds = 2, kMaxHostTimeoutSeconds = 3600 };
enum { kMaxKeepaliveProbes = 15 };

static int host_timeout_seconds = kDefaultHostTimeoutSeconds;

void silence_configure(void) {
  const char* text = secure_getenv("EPLOG_HOST_TIMEOUT");
  if (!text) return;
  char* end = NULL;
  const long seconds = strtol(text, &end, 10);
  if (*end == '\0' && seconds >= kMinHostTimeoutSeconds && seconds <= kMaxHostTimeoutSeconds) {
    host_timeout_seconds = (int)seconds;
  } else {
    log_error("eplog: EPLOG_HOST_TIMEOUT must be a number of seconds from %d to %d; using %d\n",
              kMinHostTimeoutSeconds, kMaxHostTimeoutSeconds, host_timeout_seconds);
  }
}

// Probes fill the second half of the timeout. tgtd has switched them on, but would take an hour.
void silence_watch(const struct link* link) {
  const int probing_seconds = host_timeout_seconds / 2;
  const int probes = probing_seconds < kMaxKeepaliveProbes ? probing_seconds : kMaxKeepaliveProbes;
  const int interval_seconds = probing_seconds / probes;
  const int idle_seconds = host_timeout_seconds - probes * interval_seconds;
  setsockopt(link->socket, IPPROTO_TCP, TCP_KEEPCNT, &probes, sizeof probes);
  setsockopt(link->socket, IPPROTO_TCP, TCP_KEEPINTVL, &interval_seconds, sizeof interval_seconds);
  setsockopt(link->socket, IPPROTO_TCP, TCP_KEEPIDLE, &idle_seconds, sizeof idle_seconds);
}

bool silence_tick(struct link* link) {
  struct tcp_info info = {0};
  socklen_t length = sizeof info;
  getsockopt(link->socket, IPPROTO_TCP, TCP_INFO, &info, &length);
  const bool output_waits = info.tcpi_unacked > 0 || info.tcpi_notsent_bytes > 0;
  const bool progress = info.tcpi_bytes_acked != link->acknowledged_bytes;
  link->acknowledged_bytes = info.tcpi_bytes_acked;
  link->silent_seconds = output_waits && !progress ? link->silent_seconds + 1 : 0;
  if (link->silent_seconds < host_timeout_seconds) return false;

  const char* name = link->conn->initiator ? link->conn->initiator : "a host";
  log_warning("eplog: dropping %s, which has taken no data for %d s\n", name, host_timeout_seconds);
  return true;
}
