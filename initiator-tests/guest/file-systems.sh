# shellcheck shell=bash
# Runs in the guest: file systems on the LUN live through a killed tgtd and pulled SSDs.
# shellcheck source=initiator-tests/guest/job.sh
source /mnt/tests/job.sh

mount_point=/media

# systemd starts it again, and open-iscsi logs in again.
kill_tgtd() {
  local pid
  pid=$(status_of '.server.pid')
  kill -KILL "$pid"
  eventually status_says ".served and .server.pid != $pid"
  eventually systemctl is-active --quiet tgt
}

pull_ssd() {
  local disk tolerated
  disk=$(basename "$(realpath "/dev/disk/by-id/virtio-$1")")
  tolerated=$(status_of '.failures_tolerated')
  echo 1 >"$(realpath "/sys/block/$disk/device/..")/remove"
  eventually status_says ".state == \"degraded\" and .failures_tolerated == $tolerated - 1"
}

trim_frees_the_deleted_file() {
  local mapped
  eplogctl commit $config
  mapped=$(status_of '.mapped_bytes')
  rm $mount_point/load
  sync --file-system $mount_point
  eventually trimmed_to $((mapped - 12 * 2 ** 20))
}

# XFS frees a deleted file's blocks in the background, so one trim may come too early.
trimmed_to() {
  fstrim $mount_point && eplogctl commit $config && status_says ".mapped_bytes <= $1"
}

# exercise SSD-TO-PULL FSCK-COMMAND...
exercise() {
  mount "$lun" $mount_point
  cp -a /usr/lib/udev $mount_point/

  start_load $mount_point/load --size=16M --fsync=64
  kill_tgtd
  await_more_writes
  systemctl restart tgt
  await_more_writes
  pull_ssd "$1"
  await_more_writes
  stop_load

  umount $mount_point
  mount "$lun" $mount_point
  fio_checked "round$(</run/load-round)" $mount_point/load --size=16M --verify_only
  # The verification itself must be able to fail.
  if fio_checked round0 $mount_point/load --size=16M --verify_only 2>/dev/null; then return 1; fi
  trim_frees_the_deleted_file
  diff --recursive --no-dereference /usr/lib/udev $mount_point/udev
  umount $mount_point
  "${@:2}" "$lun"
}

live_through_faults() {
  install_and_serve
  log_in
  mkfs.ext4 -q -F "$lun"
  exercise ssd1 e2fsck -f -n
  mkfs.xfs -q -f "$lun"
  exercise ssd4 xfs_repair -n
  log_out
  status_says '.failures_tolerated == 0 and .lost == [] and all(.members[]; .checksum_errors == 0)'
}
