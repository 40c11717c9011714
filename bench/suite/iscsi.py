"""Throughput over iSCSI beside stock tgt's own stores."""

import os
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .arrays import Array, written_file
from .results import GIB, MIB, Chart, Result, Table, at_least
from .session import Figures, Session, Word, rate
from .tgt import Tgt, private_tgt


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
    Case("1 MiB sequential reads", LARGE_READS, {"write-back": 0.8}),
    Case("4 KiB random reads", "--depth 32 --reads 100", {"write-back": 0.9}),
    Case("1 MiB sequential writes", LARGE, {"write-back": 0.8}, seconds=2, also_with_fsync=True),
    Case("4 KiB Zipf writes", ZIPF, {"write-back": 0.9, "buffered": 1.3}, seconds=3),
    Case("4 KiB uniform writes", "--depth 32", {"write-back": 0.5}, seconds=20),
    Case("1 MiB reads after overwrites", LARGE_READS, {"write-back": None}, scatter_first=True),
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


def report(case: Case, results: dict[str, Figures], table: Table, chart: Chart) -> None:
    def add_row(name: str, eplog: Figures, stock: Figures, wanted: float | None) -> None:
        cells = [name, speed(eplog), f"{eplog['commits']:.0f}", f"{speed(stock)} ({case.store})"]
        ratio = at_least(rate(eplog) / rate(stock), wanted)
        table.rows.append([*cells, speed(results["null"]), *ratio])

    stock = results["stock"]
    for mode, wanted in case.goals.items():
        name = case.name + (", buffered" if mode == "buffered" else "")
        add_row(name, results[mode], stock, wanted)
        chart.groups[name] = [rate(results[mode]) / rate(stock), 1]
    if case.also_with_fsync:
        synced = stock | {"seconds": stock["seconds"] + stock["fsync_seconds"]}
        add_row("The same, stock with an fsync", results["write-back"], synced, None)


def iscsi(session: Session) -> list[Result]:
    size = session.pick(2 * GIB, 256 * MIB)
    array = Array.on_written_files(session, size)
    # The stock stores share one file. It is written twice over, as the array's files are.
    file = written_file(session.scratch / "unprotected", size)
    session.bench("--device", file, "--destroy-data", "--prefill", "--requests", 0)

    columns = ["Workload", "eplog", "Commits", "Stock tgt", "Null store", "Ratio", "Goal"]
    table = Table("iscsi", columns)
    title = "Over iSCSI, against one unprotected file"
    chart = Chart("iscsi", title, "times stock tgt", ["eplog", "stock tgt"])
    with private_tgt(session) as tgt:
        stores = {
            "aio": tgt.add("aio", file),
            "rdwr": tgt.add("rdwr", file, "--bsoflags", "direct"),
            "null": tgt.add_null(),
        }
        for case in (case for case in CASES if session.only.lower() in case.name.lower()):
            if case.scatter_first:
                session.bench(*array.flags(), "--reuse", "--depth", 128, "--seed", 2)
            work: list[Word] = [*case.flags.split(), "--span", size]
            seconds = session.pick(case.seconds, 1)
            contenders = {
                mode: partial(measure_eplog, tgt, array, mode, work, seconds) for mode in case.goals
            }
            # Only eplog has commits to average over, and only a disk has noise.
            stock = [*stores[case.store], *work, "--seconds", min(seconds, 3)]
            contenders["stock"] = partial(measure_stock, session, file, *stock)
            contenders["null"] = partial(session.bench, *stores["null"], *work, "--seconds", 0.5)
            report(case, session.side_by_side(contenders), table, chart)
    return [table, chart]
