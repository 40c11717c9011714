// Makes aborts and resets safe while commands wait for a slow member.
//
// A command remembers one request to abort it. When a host escalates from ABORT TASK to a LUN
// reset, the first is never answered, and its connection, session and reservation stay for good.
// Nothing tells a store of an abort, so a timer collects them while commands are under way. Hosts
// escalate after seconds; two requests within one tick still meet the fault.
//
// A LUN reset would also wait until every host has been sent its answers, which a dead one never
// is. The same timer lets it go on as soon as the commands themselves are over.

#include <sys/timerfd.h>

#include "shim.h"

enum { kTickNanoseconds = 10 * 1000 * 1000 };

struct waiting_abort {
  struct list_head siblings;
  struct scsi_cmd* cmd;
  struct mgmt_req* request;
};

void aborts_watch(struct store* store) {
  if (store->abort_timer_armed) return;
  const struct itimerspec once = {.it_value.tv_nsec = kTickNanoseconds};
  store->abort_timer_armed = timerfd_settime(store->abort_timer_fd, 0, &once, NULL) == 0;
}

static void collect(struct store* store, struct scsi_cmd* cmd) {
  struct waiting_abort* waiting = malloc(sizeof *waiting);
  if (!waiting) return;
  waiting->cmd = cmd;
  waiting->request = cmd->mreq;
  cmd->mreq = NULL;
  list_add_tail(&waiting->siblings, &store->waiting_aborts);
}

static void leave_unretired(struct target* target, struct scsi_cmd* cmd) {
  (void)target;
  (void)cmd;
}

// Over TCP the reset's reply queues behind its own host's answers. Over iSER it might pass them.
static bool can_stop_waiting(const struct waiting_abort* waiting) {
  if (waiting->request->function != LOGICAL_UNIT_RESET) return false;
  const struct iscsi_session* session = session_lookup_by_tsih((uint16_t)waiting->cmd->cmd_itn_id);
  return session && !session->rdma && ordering_is_answered(waiting->cmd);
}

static void release_resets(struct scsi_lu* lu) {
  void (*const cmd_done)(struct target*, struct scsi_cmd*) = lu->cmd_done;
  lu->cmd_done = leave_unretired;
  struct waiting_abort* waiting = NULL;
  struct waiting_abort* next = NULL;
  list_for_each_entry_safe(waiting, next, &store_of(lu)->waiting_aborts, siblings) {
    if (waiting->cmd->mreq || !can_stop_waiting(waiting)) continue;
    waiting->cmd->mreq = waiting->request;
    target_cmd_done(waiting->cmd);
    waiting->cmd->mreq = NULL;
    list_del(&waiting->siblings);
    free(waiting);
  }
  lu->cmd_done = cmd_done;
}

static void on_tick(int fd, int events, void* data) {
  (void)events;
  struct scsi_lu* lu = data;
  struct store* store = store_of(lu);
  uint64_t ticks = 0;
  if (read(fd, &ticks, sizeof ticks) < 0) return;
  store->abort_timer_armed = false;

  struct it_nexus* nexus = NULL;
  struct scsi_cmd* cmd = NULL;
  list_for_each_entry(nexus, &lu->tgt->it_nexus_list, nexus_siblings) {
    list_for_each_entry(cmd, &nexus->cmd_list, c_hlist) {
      if (cmd->dev == lu && cmd->mreq) collect(store, cmd);
    }
  }
  release_resets(lu);
  if (queue_active(&lu->cmd_queue)) aborts_watch(store);
}

static struct mgmt_req* take_waiting_abort(struct store* store, const struct scsi_cmd* cmd) {
  struct waiting_abort* waiting = NULL;
  list_for_each_entry(waiting, &store->waiting_aborts, siblings) {
    if (waiting->cmd != cmd) continue;
    struct mgmt_req* request = waiting->request;
    list_del(&waiting->siblings);
    free(waiting);
    return request;
  }
  return NULL;
}

// target_cmd_done() answers the command's one abort and then calls this, which goes round again for
// each that was collected.
static void retire(struct target* target, struct scsi_cmd* cmd) {
  struct store* store = store_of(cmd->dev);
  cmd->mreq = take_waiting_abort(store, cmd);
  if (cmd->mreq) {
    target_cmd_done(cmd);
  } else {
    store->done_after_aborts(target, cmd);
  }
}

bool aborts_attach(struct scsi_lu* lu) {
  struct store* store = store_of(lu);
  store->abort_timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
  if (store->abort_timer_fd < 0) return false;
  if (tgt_event_add(store->abort_timer_fd, EPOLLIN, on_tick, lu) != 0) {
    close(store->abort_timer_fd);
    return false;
  }
  INIT_LIST_HEAD(&store->waiting_aborts);
  store->done_after_aborts = lu->cmd_done;
  lu->cmd_done = retire;
  return true;
}

void aborts_detach(struct scsi_lu* lu) {
  tgt_event_del(store_of(lu)->abort_timer_fd);
  close(store_of(lu)->abort_timer_fd);
}
