"""How long hosts wait over iSCSI while the array is busy."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from .arrays import Array
from .results import GIB, MIB, Result, Table, at_most, goal, milliseconds
from .session import Failure, Figures, Session, Word
from .tgt import Tgt, private_tgt

Interval = tuple[int, int]  # In nanoseconds of CLOCK_MONOTONIC.


def timed(action: Callable[[], object]) -> Interval:
    start = time.monotonic_ns()
    action()
    return start, time.monotonic_ns()


def latencies_during(log: Path, interval: Interval) -> list[float]:
    """In seconds and sorted, of the requests that were under way at some time in the interval."""
    with log.open() as lines:
        requests = (map(int, line.split()) for line in lines)
        found = sorted(
            latency / 1e9
            for start, latency in requests
            if start <= interval[1] and start + latency >= interval[0]
        )
    if not found:
        raise Failure(f"{log} has no request in the interval measured")
    return found


def p99(latencies: list[float]) -> float:
    return latencies[len(latencies) * 99 // 100]


def commit_under_load(tgt: Tgt, array: Array) -> Figures:
    session = array.session
    log = session.scratch / "latencies"
    array.configure(automatic_commits=False)
    with tgt.serve(array) as lun:
        commits = array.commits()
        with session.background_bench(*lun, "--depth", 32, "--latency-log", log):
            time.sleep(0.2)
            calm = timed(lambda: time.sleep(session.pick(1, 0.1)))
            status = array.status()
            if status["committing"] or sum(status["commits"].values()) != commits:
                raise Failure("the array ran short of space and committed too early")
            committing = timed(lambda: array.control("commit"))
    return {
        "calm": p99(latencies_during(log, calm)),
        "committing": p99(latencies_during(log, committing)),
        "seconds": (committing[1] - committing[0]) / 1e9,
    }


def commit_latency(tgt: Tgt, array: Array) -> Table:
    figures = array.session.side_by_side({"": partial(commit_under_load, tgt, array)})[""]
    calm, committing = figures["calm"], figures["committing"]
    columns = ["p99 without a commit", "p99 during one", "The commit took", "Ratio", "Goal"]
    cells = [milliseconds(calm), milliseconds(committing), f"{figures['seconds']:.2f} s"]
    return Table("commit-latency", columns, [[*cells, *at_most(committing / calm, 2)]])


def unmap_all(array: Array, lun: list[Word]) -> None:
    largest = 512 * MIB  # The most that one UNMAP may cover.
    work = f"--unmap --pattern sequential --depth 2 --block-size {largest}"
    array.session.bench(*lun, *work.split())
    array.control("commit")


def heartbeat(tgt: Tgt, array: Array) -> Table:
    session = array.session
    log = session.scratch / "heartbeats"
    array.configure("write-through")
    with tgt.serve(array) as lun, ExitStack() as hosts:
        beats = "--span 512 --block-size 512 --pause 0.005".split()
        hosts.enter_context(session.background_bench(*lun, *beats, "--latency-log", log))
        for load in ("--depth 32", "--pattern sequential --block-size 1MiB --depth 4"):
            hosts.enter_context(session.background_bench(*lun, *load.split()))
        time.sleep(0.2)
        phases = {
            "Load alone": timed(lambda: time.sleep(session.pick(2, 0.3))),
            "A commit": timed(lambda: array.control("commit")),
            "Losing an SSD": timed(lambda: array.control("offline", array.ssds[0])),
            "Its rebuild": timed(lambda: array.control("replace", array.ssds[0])),
            "UNMAP of the whole LUN": timed(lambda: unmap_all(array, lun)),
        }
    table = Table("heartbeat", ["Under load, during", "Lasted", "Heartbeats", "Worst wait", "Goal"])
    for name, interval in phases.items():
        waits = latencies_during(log, interval)
        cells = [name, f"{(interval[1] - interval[0]) / 1e9:.1f} s", str(len(waits))]
        table.rows.append([*cells, milliseconds(waits[-1]), goal("< 1 s", waits[-1] < 1)])
    return table


def busy(session: Session) -> list[Result]:
    array = Array.on_written_files(session, session.pick(2 * GIB, 512 * MIB))
    with private_tgt(session) as tgt:
        return [commit_latency(tgt, array), heartbeat(tgt, array)]
