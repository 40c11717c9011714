"""Throughput over iSCSI beside tgt's own stores, each in a tgtd without the module."""

import os
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .arrays import DEFAULT_SPARE_PERCENT, Array, written_file
from .results import GIB, MIB, Chart, Result, Table, at_least
from .session import Figures, Session, Word, rate
from .tgt import TUNED_MALLOC, Tgt, private_tgt


@dataclass(frozen=True)
class Case:
    name: str
    flags: str
    goals: dict[str, float | None]  # By cache mode.
    store: str = "aio"
    seconds: float = 1.5
    scatter_first: bool = False  # Overwrite the whole LUN at random beforehand.
    also_with_fsync: bool = False  # Add a row in which the stock file is made durable too.


LARGE = "--pattern sequential --block-size 1MiB --depth 8"
LARGE_READS = f"{LARGE} --reads 100"
ZIPF = "--pattern zipf --depth 32"
# In this order, the first reads find the LUN as the prefill left it.
CASES = [
    Case("1 MiB sequential reads", LARGE_READS, {"write-back": 0.95}),
    Case("4 KiB random reads", "--depth 32 --reads 100", {"write-back": 2.2}),
    Case("1 MiB sequential writes", LARGE, {"write-back": 0.6}, seconds=3, also_with_fsync=True),
    Case("4 KiB Zipf writes", ZIPF, {"write-back": 2.0, "buffered": None}, seconds=6),
    Case("4 KiB uniform writes", "--depth 32", {"write-back": 1.4}, seconds=10),
    Case("1 MiB reads after overwrites", LARGE_READS, {"write-back": None}, scatter_first=True),
    Case("1 MiB writes after overwrites", LARGE, {"write-back": None}),
    Case("4 KiB write and flush", "--flush-every 1", {"write-back": 0.5}, store="rdwr"),
]


def measure_eplog(tgt: Tgt, array: Array, mode: str, work: list[Word], seconds: float) -> Figures:
    array.configure(mode)
    with tgt.serve(array) as lun:
        # The stock stores stay open all along, so eplog's buffers may get warm too.
        array.session.bench(*lun, *work, "--seconds", 0.3, "--seed", 3)
        array.control("commit")
        commits = array.commits()
        figures = array.session.bench(*lun, *work, "--seconds", seconds)
        if figures["write_count"] > 0:
            start = time.monotonic()
            array.control("commit")
            figures["commit_seconds"] = time.monotonic() - start
        figures["commits"] = array.commits() - commits
    return figures


def measure_stock(session: Session, file: Path, *flags: Word) -> Figures:
    figures = session.bench(*flags)
    with file.open("rb") as opened:
        start = time.monotonic()
        os.fsync(opened)
        figures["fsync_seconds"] = time.monotonic() - start
    return figures


def speed(figures: Figures) -> str:
    block = (figures["read_bytes"] + figures["write_bytes"]) / figures["requests"]
    return f"{rate(figures):,.0f}" + (" MiB/s" if block > MIB / 2 else " IOPS")


def with_fsync(figures: Figures) -> Figures:
    return figures | {"seconds": figures["seconds"] + figures["fsync_seconds"]}


def report(case: Case, results: dict[str, Figures], table: Table, chart: Chart) -> None:
    def add_row(name: str, eplog: Figures, peers: list[Figures], wanted: float | None) -> None:
        untuned, tuned = peers
        table.rows.append(
            [
                *(name, speed(eplog), f"{eplog['commits']:.0f}", speed(results["null"])),
                *(f"{speed(untuned)} ({case.store})", f"{rate(eplog) / rate(untuned):.2f}x"),
                *(speed(tuned), *at_least(rate(eplog) / rate(tuned), wanted)),
            ]
        )

    peers = [results["untuned"], results["tuned"]]
    for mode, wanted in case.goals.items():
        name = case.name + (", buffered" if mode == "buffered" else "")
        add_row(name, results[mode], peers, wanted)
        chart.groups[name] = [rate(one) / rate(results["tuned"]) for one in (results[mode], *peers)]
    if case.also_with_fsync:
        synced = [with_fsync(peer) for peer in peers]
        add_row("The same, stock with an fsync", results["write-back"], synced, None)


def add_stock_stores(tgt: Tgt, file: Path) -> dict[str, list[Word]]:
    return {"aio": tgt.add("aio", file), "rdwr": tgt.add("rdwr", file, "--bsoflags", "direct")}


def iscsi(session: Session) -> list[Result]:
    size = session.pick(8 * GIB, 256 * MIB)
    array = Array.on_written_files(session, size, DEFAULT_SPARE_PERCENT)
    # The stock stores share one file. It is written twice over, as the array's files are.
    file = written_file(session.scratch / "unprotected", size)
    session.bench("--device", file, "--destroy-data", "--prefill", "--requests", 0)

    columns = ["Workload", "eplog", "Commits", "Null store"]
    table = Table("iscsi", [*columns, "Stock tgt", "Ratio", "Tuned tgt", "Ratio to tuned", "Goal"])
    title = "Over iSCSI, against one unprotected file"
    chart = Chart("iscsi", title, "times tuned tgt", ["eplog", "stock tgt", "tuned tgt"])
    with (
        private_tgt(session) as tgt,
        private_tgt(session, {}) as untuned,
        private_tgt(session, TUNED_MALLOC) as tuned,
    ):
        null = tgt.add_null()
        peers = {"untuned": add_stock_stores(untuned, file), "tuned": add_stock_stores(tuned, file)}
        for case in (case for case in CASES if session.only.lower() in case.name.lower()):
            if case.scatter_first:
                session.bench(*array.flags(), "--reuse", "--depth", 128, "--seed", 2)
            work: list[Word] = [*case.flags.split(), "--span", size]
            seconds = session.pick(case.seconds, 1)
            contenders = {
                mode: partial(measure_eplog, tgt, array, mode, work, seconds) for mode in case.goals
            }
            # Only eplog has commits to average over, and only a disk has noise.
            for name, stores in peers.items():
                stock = [*stores[case.store], *work, "--seconds", min(seconds, 3)]
                contenders[name] = partial(measure_stock, session, file, *stock)
            contenders["null"] = partial(session.bench, *null, *work, "--seconds", 0.5)
            report(case, session.side_by_side(contenders), table, chart)
    return [table, chart]
