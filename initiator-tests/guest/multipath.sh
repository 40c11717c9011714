# shellcheck shell=bash
# Runs in the guest: a host with two paths under dm-multipath, while tgtd stops and starts.
# shellcheck source=initiator-tests/guest/job.sh
source /mnt/tests/job.sh

map=/dev/mapper/lun

paths_are() { [[ $(multipathd show paths raw format %t | xargs) == "$1 $1" ]]; }

map_queues() { [[ $(dmsetup table $map) == *queue_if_no_path* ]]; }

set_up_two_paths() {
  systemctl start multipathd
  log_in
  iscsiadm --mode node --targetname $target --portal 127.0.0.2 --op new
  iscsiadm --mode node --targetname $target --portal 127.0.0.2 --login
  eventually test -b "${lun/127.0.0.1/127.0.0.2}"
  cat >/etc/multipath.conf <<END
defaults {
  find_multipaths greedy
}
multipaths {
  multipath {
    wwid $(udevadm info --query=property --property=ID_SERIAL --value "$lun")
    alias ${map##*/}
  }
}
blacklist {
  devnode "^vd"
}
END
  multipathd reconfigure
  eventually test -b $map
  eventually paths_are active
}

stop_until_both_paths_have_failed() {
  systemctl stop tgt
  eventually paths_are failed
}

restart() {
  systemctl start tgt
  eventually paths_are active
}

ride_through_a_restart() {
  install_and_serve
  set_up_two_paths

  # With multipath's own settings the same stop gives errors, or this test would show nothing.
  stop_until_both_paths_have_failed
  timeout 60 dd if=$map of=/dev/null bs=4k count=1 iflag=direct 2>/run/error || true
  grep 'Input/output error' /run/error
  restart

  install -D -m 644 /usr/share/doc/eplog/examples/multipath.conf /etc/multipath/conf.d/eplog.conf
  multipathd reconfigure
  eventually map_queues
  start_load $map --size=8M
  stop_until_both_paths_have_failed
  sleep 10
  restart
  await_more_writes
  stop_load
  fio_checked "round$(</run/load-round)" $map --size=8M --verify_only

  multipath -f ${map##*/}
  log_out
}
