"""What a host pays over iSCSI that waits for each write, with each kind of flush and of log."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .arrays import DEFAULT_SPARE_PERCENT, PARITY, Array, loop_device
from .results import GIB, MIB, Result, Table, at_least, milliseconds
from .session import Figures, Session, rate, run
from .tgt import Tgt, private_tgt, retry

LOG_FLUSH_SECONDS = 0.008
LOG_BYTES = 512 * MIB


@dataclass(frozen=True)
class Choice:
    name: str
    flush: str
    hard_disks: bool


PROTECTED = Choice("`full`, protected cache", "full", hard_disks=False)
FAST = Choice("`fast`, hard disks", "fast", hard_disks=True)
CHOICES = [Choice("`full`, hard disks", "full", hard_disks=True), FAST, PROTECTED]
# The cache mode and the flags.
LOADS = {
    "Write and flush": ("write-back", "--flush-every 1"),
    "Four writes and a flush": ("write-back", "--flush-every 4"),
    "Write-through": ("write-through", ""),
    "Write-through, depth 32": ("write-through", "--depth 32"),
}


@contextmanager
def hard_disk_logs(session: Session) -> Iterator[list[Path]]:
    folder = session.scratch / "slow"
    folder.mkdir()
    names = [f"log{index}" for index in range(PARITY)]
    script = Path(__file__).with_name("slow_flush.py")
    command = [sys.executable, script, folder, LOG_FLUSH_SECONDS, LOG_BYTES, *names]
    with ExitStack() as stack:
        server = stack.enter_context(subprocess.Popen([str(word) for word in command]))
        stack.callback(server.terminate)  # It then unmounts.
        retry(lambda: run("mountpoint", folder))
        # A loop device does one thing at a time, so it takes no write while it flushes.
        yield [stack.enter_context(loop_device(folder / name)) for name in names]


@contextmanager
def protected_logs() -> Iterator[list[Path]]:
    with ExitStack() as stack:
        devices = []
        for _ in range(PARITY):
            memory = os.memfd_create("log")
            stack.callback(os.close, memory)
            os.posix_fallocate(memory, 0, LOG_BYTES)
            devices.append(stack.enter_context(loop_device(Path(f"/proc/{os.getpid()}/fd/{memory}"))))
        yield devices


def ssd_written_bytes(array: Array) -> int:
    members = array.status()["members"]
    return sum(member["written_bytes"] for member in members if member["role"] == "ssd")


def measure(tgt: Tgt, array: Array, choice: Choice, load: str) -> Figures:
    mode, flags = LOADS[load]
    array.configure(mode, flush=choice.flush)
    with tgt.serve(array) as lun:
        before = ssd_written_bytes(array)
        figures = array.session.bench(*lun, *flags.split(), "--seconds", array.session.pick(1.5, 0.3))
        array.control("commit")
        figures["ssd_bytes"] = ssd_written_bytes(array) - before
        figures["lag_seconds"] = array.status()["flush"]["longest_lag_seconds"]
    return figures


def row(load: str, choice: Choice, results: dict[str, Figures]) -> list[str]:
    figures = results[choice.name]
    writes = rate(figures, "write_count")
    waited = "flush" if figures["flush_count"] > 0 else "write"
    wanted = 0.8 if choice == FAST and load == "Write and flush" else None
    return [
        *(load, choice.name, f"{writes:,.0f}"),
        *(milliseconds(figures[f"{waited}_{rank}_seconds"]) for rank in ("p50", "p99")),
        f"{figures['ssd_bytes'] / figures['write_bytes']:.2f}",
        milliseconds(figures["lag_seconds"]) if choice == FAST else "",
        *at_least(writes / rate(results[PROTECTED.name], "write_count"), wanted),
    ]


def flush(session: Session) -> list[Result]:
    columns = ["Load", "Flush and logs", "Writes a second", "Wait, p50", "p99", "SSD pages a write"]
    table = Table("flush", [*columns, "Longest lag", "Ratio", "Goal"])
    size = session.pick(2 * GIB, 64 * MIB)
    with hard_disk_logs(session) as slow, protected_logs() as quick, private_tgt(session) as tgt:
        arrays = {
            True: Array.on_written_files(session, size, DEFAULT_SPARE_PERCENT, slow, "slow"),
            False: Array.on_written_files(session, size, DEFAULT_SPARE_PERCENT, quick, "quick"),
        }
        for load in LOADS:
            results = session.side_by_side(
                {
                    choice.name: partial(measure, tgt, arrays[choice.hard_disks], choice, load)
                    for choice in CHOICES
                }
            )
            table.rows += [row(load, choice, results) for choice in CHOICES]
    return [table]
