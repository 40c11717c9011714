// tgtd keeps a connection's socket in a private structure, but tells its two addresses.

#include "shim/daemon/daemon.h"

struct endpoint {
  struct sockaddr_storage address;
  socklen_t length;
};

static const struct endpoint kNoEndpoint = {.length = sizeof(struct sockaddr_storage)};

static bool has_endpoint(int fd, int (*ask)(int, struct sockaddr*, socklen_t*),
                         const struct endpoint* expected) {
  struct endpoint found = kNoEndpoint;
  return ask(fd, (struct sockaddr*)&found.address, &found.length) == 0 &&
         found.length == expected->length &&
         memcmp(&found.address, &expected->address, found.length) == 0;
}

static int own_name(int fd, struct sockaddr* address, socklen_t* length) {
  return getsockname(fd, address, length);
}

static int peer_name(int fd, struct sockaddr* address, socklen_t* length) {
  return getpeername(fd, address, length);
}

// A socket that is reset meanwhile matches no more, so the peer is asked for at each step.
int socket_of(struct iscsi_connection* conn) {
  struct endpoint own = kNoEndpoint;
  if (conn->tp->ep_getsockname(conn, (struct sockaddr*)&own.address, &own.length) != 0) return -1;
  const int limit = getdtablesize();
  for (int fd = 0; fd < limit; ++fd) {
    struct endpoint peer = kNoEndpoint;
    if (conn->tp->ep_getpeername(conn, (struct sockaddr*)&peer.address, &peer.length) != 0) break;
    if (has_endpoint(fd, peer_name, &peer) && has_endpoint(fd, own_name, &own)) return fd;
  }
  return -1;
}
