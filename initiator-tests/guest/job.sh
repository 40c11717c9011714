# shellcheck shell=bash
# What the jobs in the guest share. tgtd and the initiator meet on the guest's own loopback.
set -euo pipefail
PS4='+ $SECONDS s: '
set -x
trap '(($? == 0)) || journalctl --no-pager --boot --lines=30' EXIT

config=/etc/eplog/pool0.conf
target=iqn.2026-01.invalid.eplog:guest
lun=/dev/disk/by-path/ip-127.0.0.1:3260-iscsi-$target-lun-1

eventually() {
  { set +x; } 2>/dev/null
  local deadline=$((SECONDS + 180))
  until "$@"; do
    ((SECONDS < deadline)) || { echo "gave up waiting for: $*" && return 1; }
    sleep 3
  done
  set -x
}

# status_of JQ-FILTER. The exit status of eplogctl gives the array's health, which is no error here.
status_of() { { eplogctl status $config --json || true; } | jq "$1"; }
status_says() { [[ $(status_of "$1") == true ]]; }

# As an administrator would: a (4+2) array, declared in tgt's own configuration.
install_and_serve() {
  dpkg --install /mnt/build/eplog_*.deb
  mkdir -p /etc/eplog
  cat >$config <<END
[array]
name = pool0
parity = 2
size = 512MiB
[ssd]
$(printf 'device = /dev/disk/by-id/virtio-ssd%d\n' {0..5})
[log]
$(printf 'device = /dev/disk/by-id/virtio-log%d\n' 0 1)
END
  eplogctl create $config
  eplogctl targets-conf $config --iqn $target >/etc/tgt/conf.d/pool0.conf
  systemctl restart tgt
}

log_in() {
  iscsiadm --mode discovery --type sendtargets --portal 127.0.0.1
  iscsiadm --mode node --targetname $target --login
  eventually test -b "$lun"
  eventually lun_is_readable
}

lun_is_readable() { dd if="$lun" of=/dev/null bs=4k count=1 iflag=direct status=none; }

log_out() { iscsiadm --mode node --targetname $target --logout; }

# fio_checked TEXT FILE OPTION...: random writes of mixed sizes, each filled with TEXT and its
# offset, and then read back. With --verify_only, only the reading. fio's checksums would not do:
# they accept an intact block from an earlier run.
fio_checked() {
  fio --name="$1" --filename="$(realpath "$2")" --rw=randwrite --bsrange=512-64k --direct=1 \
    --ioengine=libaio --iodepth=16 --verify=pattern --verify_pattern="\"$1\"%o" --verify_fatal=1 \
    --verify_state_save=0 --end_fsync=1 --output=/dev/null "${@:3}"
}

# load FILE OPTION...: each round writes new contents and verifies them. /run/load-round has the
# number of the last.
load() {
  local round=0
  until [[ -e /run/stop-load ]]; do
    echo $((++round)) >/run/load-round
    fio_checked round$round "$@"
  done
}

await_more_writes() {
  local writes
  writes=$(status_of '.host.writes')
  eventually status_says ".host.writes > $writes + 200"
}

start_load() {
  rm -f /run/stop-load
  load "$@" &
  loader=$!
  await_more_writes
}

# Fails if the load has met an error.
stop_load() {
  touch /run/stop-load
  wait "$loader"
}

# The host kills QEMU when it sees this file.
cut_power() {
  touch /mnt/work/cut-power
  sleep infinity
}
