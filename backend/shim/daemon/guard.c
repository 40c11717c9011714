// The module is compiled against tgt's headers, but nothing makes sure that the tgtd which loads it
// was. So it looks before it writes to a transport or a connection.

#include <link.h>

#include "shim/daemon/daemon.h"

struct place {
  uintptr_t address;
  uint32_t flags;  // Of the segment of tgtd that holds it, or 0.
};

// The first object is the program itself.
static int look_in_program(struct dl_phdr_info* program, size_t size, void* data) {
  (void)size;
  struct place* place = data;
  for (unsigned i = 0; i < program->dlpi_phnum; ++i) {
    const ElfW(Phdr)* segment = &program->dlpi_phdr[i];
    const uintptr_t offset = place->address - program->dlpi_addr - segment->p_vaddr;
    if (segment->p_type == PT_LOAD && offset < segment->p_memsz) place->flags = segment->p_flags;
  }
  return 1;
}

static bool is_in_tgtd(uintptr_t address, uint32_t segment_flag) {
  struct place place = {.address = address};
  dl_iterate_phdr(look_in_program, &place);
  return (place.flags & segment_flag) != 0;
}

static uintptr_t word_at(const struct iscsi_transport* transport, size_t offset) {
  uintptr_t word = 0;
  memcpy(&word, (const char*)transport + offset, sizeof word);
  return word;
}

// The two functions that TCP lacks, and the end of the table, show a member more or fewer.
static bool has_expected_functions(const struct iscsi_transport* transport) {
  for (size_t offset = offsetof(struct iscsi_transport, ep_init); offset < sizeof *transport;
       offset += sizeof(uintptr_t)) {
    const uintptr_t word = word_at(transport, offset);
    const bool for_rdma = offset == offsetof(struct iscsi_transport, ep_rdma_read) ||
                          offset == offsetof(struct iscsi_transport, ep_rdma_write);
    if (for_rdma ? word != 0 : !is_in_tgtd(word, PF_X)) return false;
  }
  return !is_in_tgtd(word_at(transport, sizeof *transport), PF_X);
}

static bool is_expected_tcp(const struct iscsi_transport* transport) {
  return is_in_tgtd((uintptr_t)transport, PF_W) &&
         is_in_tgtd((uintptr_t)transport + sizeof *transport, PF_W) &&
         is_in_tgtd((uintptr_t)transport->name, PF_R) && strcmp(transport->name, "iscsi") == 0 &&
         !transport->rdma && transport->data_padding == PAD_WORD_LEN &&
         has_expected_functions(transport);
}

static void log_refusal(const char* structure) {
  log_error(
      "eplog: this tgtd's %s is not what the module was built for, so its connections are left "
      "alone and one dead host can hold up all others. Build the module against this tgt's "
      "sources\n",
      structure);
}

// tgtd keeps its list of transports private, but adds to its end whatever it is given.
struct iscsi_transport* guard_find_transport(void) {
  struct iscsi_transport visitor[2] = {0};  // Room for a larger one than the headers describe.
  iscsi_transport_register(visitor);
  struct list_head* transports = visitor->iscsi_transport_siblings.next;
  if (transports) {
    list_del(&visitor->iscsi_transport_siblings);
    struct iscsi_transport* transport = NULL;
    list_for_each_entry(transport, transports, iscsi_transport_siblings) {
      if (is_expected_tcp(transport)) return transport;
    }
  }
  log_refusal("struct iscsi_transport");
  return NULL;
}

// A connection's first read is for a header, and finds it as accepting left it. Members are checked
// from front to back, so that little is read beyond a smaller structure.
bool guard_accepts_connection(const struct iscsi_transport* transport,
                              const struct iscsi_connection* conn, const void* buffer,
                              size_t size) {
  const bool expected = conn->state == STATE_FREE && !conn->closed && conn->refcount == 1 &&
                        list_empty(&conn->clist) && buffer == &conn->req.bhs && size == BHS_SIZE &&
                        conn->rx_buffer == buffer && !conn->rx_task && !conn->tx_task &&
                        list_empty(&conn->tx_clist) && list_empty(&conn->task_list) &&
                        conn->tp == transport;
  if (!expected) log_refusal("struct iscsi_connection");
  return expected;
}
