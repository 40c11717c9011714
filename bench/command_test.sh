#!/bin/bash
# Tests the eplog-bench command, and its iSCSI client against a file that stock tgtd serves.
#
# usage: bench/command_test.sh EPLOG-BENCH
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/../scripts/lib/common.sh"
# shellcheck source=scripts/lib/private-tgtd.sh
source "$project/scripts/lib/private-tgtd.sh"

bench=$1
dir=$(mktemp -d)
use_private_tgtd "$dir"
trap 'kill_tgtd; rm -rf "$dir"' EXIT

# expect_figures JQ-CONDITION FLAG...
expect_figures() {
  "$bench" --json "${@:2}" >"$dir/figures"
  jq --exit-status "$1" "$dir/figures" >/dev/null || fail "not $1: $(<"$dir/figures")"
}

# expect_error STATUS TEXT FLAG...
expect_error() {
  local status=0
  "$bench" "${@:3}" 2>"$dir/error" || status=$?
  if ((status != $1)) || ! grep -qF -- "$2" "$dir/error"; then
    fail "expected status $1 and '$2', got $status: $(<"$dir/error")"
  fi
}

printf '0,8,512,w,0\n0,x,512,w,0\n' >"$dir/bad.spc"
expect_error 1 'bad.spc:2: column 2' --trace "$dir/bad.spc"
printf 'P 0 12\nW 0 n=\nF\nW 5 zn\nF\n' >"$dir/program.app"
recording=(--trace "$dir/program.app" --span 1MiB --read-back)
expect_figures '.ssd_written_pages == 10 and .flush_count == 2' "${recording[@]}" --scheme raid
expect_figures '.requests == 2 and .ssd_written_pages > 0' "${recording[@]}" --logs 3 --prefill
expect_error 1 'holds the recording' --trace "$dir/program.app" --span 8KiB
expect_error 1 '--depth' "${recording[@]}" --depth 2
echo 'W 1 x' >>"$dir/program.app"
expect_error 1 'program.app:6: each letter' "${recording[@]}"
expect_error 2 '--depth' --depth -1
expect_error 2 '--span' --span -1
expect_error 2 '--zipf-exponent' --pattern zipf --zipf-exponent nan
expect_error 2 'excludes' --url iscsi://127.0.0.1/a/1 --timed
expect_error 2 'excludes' --depth 8 life
expect_error 1 'the size must be' life --size 1MiB
expect_error 1 "$dir/missing" life --size 16MiB --scratch "$dir/missing"

port=$(unused_port)
target=iqn.2026-01.invalid.eplog:file
lun=(--url "iscsi://127.0.0.1:$port/$target/1" --destroy-data)
truncate --size=8M "$dir/disk"
start_tgtd "" "$port"
tgtadm --op new --mode target --tid 1 --targetname $target
tgtadm --op new --mode logicalunit --tid 1 --lun 1 --backing-store "$dir/disk"
tgtadm --op update --mode logicalunit --tid 1 --lun 1 --params thin_provisioning=1
tgtadm --op bind --mode target --tid 1 --initiator-address 127.0.0.1

expect_figures '.requests == 500 and .read_count * .flush_count > 0 and .unverified_bytes == 0' \
  "${lun[@]}" --prefill --block-size 6656 --reads 40 --depth 16 --requests 500 --flush-every 100 \
  --read-back
expect_figures '.unmap_count == 1 and .unverified_bytes == 1048576' \
  "${lun[@]}" --unmap --block-size 1MiB --span 1MiB --read-back

printf damage | dd of="$dir/disk" bs=1 seek=$((4096 * 512 + 100)) conv=notrunc status=none
expect_error 1 'sector 4096 is corrupt' "${lun[@]}" --requests 0 --read-back

expect_error 1 'iSCSI' "${lun[@]}" --depth 8 --seconds 300 --latency-log "$dir/latencies" &
wait_until 120 test -s "$dir/latencies"
kill_tgtd
wait $!
