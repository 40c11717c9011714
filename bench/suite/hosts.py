"""What hosts cost each other and tgtd: one that stops reading, and a burst from many."""

import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from .arrays import Array
from .results import GIB, MIB, Result, Table, at_least, at_most, goal, mib
from .session import Figures, Session, Word, rate
from .tgt import Tgt, private_tgt

LONG = "--pattern sequential --block-size 1MiB --no-verify".split()
BURST_HOSTS = 12
PATIENCE_SECONDS = 30
KEPT_BYTES = 64 * MIB
PAGE_BYTES = 4096


def resident_bytes(tgt: Tgt) -> int:
    return int(Path(f"/proc/{tgt.process_id}/statm").read_text().split()[1]) * PAGE_BYTES


def page_faults(tgt: Tgt) -> int:
    return int(Path(f"/proc/{tgt.process_id}/stat").read_text().rpartition(")")[2].split()[7])


def beside_a_frozen_host(session: Session, lun: list[Word], work: list[Word]) -> Figures:
    reads = session.bench_command(*lun, *LONG, "--reads", 100, "--depth", 64, "--seconds", 600)
    with subprocess.Popen(reads, stdout=subprocess.DEVNULL) as frozen:
        try:
            time.sleep(0.5)
            frozen.send_signal(signal.SIGSTOP)
            time.sleep(0.5)  # For the array to finish what it was asked.
            return session.bench(*work)
        finally:
            frozen.kill()


def neighbour(session: Session, lun: list[Word]) -> Table:
    work: list[Word] = [*lun, "--depth", 32, "--reads", 100, "--seconds", 1.5, "--no-verify"]
    results = session.side_by_side(
        {
            "alone": partial(session.bench, *work),
            "beside": partial(beside_a_frozen_host, session, lun, work),
        }
    )
    alone, beside = rate(results["alone"]), rate(results["beside"])
    row = ["4 KiB random reads", f"{alone:,.0f} IOPS", f"{beside:,.0f} IOPS"]
    columns = ["Workload", "Alone", "Beside a frozen host", "Ratio", "Goal"]
    return Table("frozen-host", columns, [row + at_least(beside / alone, 0.9)])


def faults(session: Session, tgt: Tgt, lun: list[Word]) -> Table:
    table = Table("page-faults", ["Workload", "Pages moved", "Page faults", "Ratio", "Goal"])
    for name, percent in {"1 MiB reads": 100, "1 MiB writes": 0}.items():
        work: list[Word] = [*lun, *LONG, "--reads", percent, "--depth", 8, "--seconds"]
        session.bench(*work, 1)
        before = page_faults(tgt)
        figures = session.bench(*work, session.pick(7, 1))
        count = page_faults(tgt) - before
        pages = (figures["read_bytes"] + figures["write_bytes"]) / PAGE_BYTES
        table.rows.append([name, f"{pages:,.0f}", f"{count:,}", *at_most(count / pages, 0.05)])
    return table


def burst(session: Session, tgt: Tgt, lun: list[Word]) -> Table:
    before = peak = resident_bytes(tgt)
    with ThreadPoolExecutor(BURST_HOSTS) as pool:
        write = partial(session.bench, *lun, *LONG, "--depth", 64, "--requests", 128)
        runs = [pool.submit(write) for _ in range(BURST_HOSTS)]
        while not all(run.done() for run in runs):
            peak = max(peak, resident_bytes(tgt))
            time.sleep(0.05)
    for run in runs:
        run.result()
    time.sleep(session.pick(PATIENCE_SECONDS, 12))
    after = resident_bytes(tgt)
    verdict = goal(f"≤ {KEPT_BYTES // MIB} MiB more", after - before <= KEPT_BYTES)
    row = ["Resident MiB", mib(before), mib(peak), mib(after), f"{after / peak:.2f}x", verdict]
    return Table("burst", ["tgtd", "Before", "Peak", "After", "Of the peak", "Goal"], [row])


def hosts(session: Session) -> list[Result]:
    array = Array.on_written_files(session, session.pick(GIB, 256 * MIB))
    with private_tgt(session) as tgt, tgt.serve(array) as lun:
        return [burst(session, tgt, lun), faults(session, tgt, lun), neighbour(session, lun)]
