"""What a third log device does to reads and writes, if the log devices are hard disks."""

from functools import partial

from .against_raid import LOGS
from .results import Result, Table, at_least, goal, milliseconds
from .session import Figures, Session, rate

SPEED_GOAL = 0.95  # No slower, within the noise of three runs.
MIXES = {
    "Zipf": "--pattern zipf",
    "Uniform": "",
    "Uniform, 75% spare": "--spare 75",  # No commit comes to empty the engine's cache.
}
WRITES = {  # Flags, and the number of requests.
    "4 KiB Zipf, depth 1": ("--pattern zipf", 8000),
    "4 KiB Zipf, depth 32": ("--pattern zipf --depth 32", 40000),
    "4 KiB uniform, depth 32": ("--depth 32", 30000),
    "4 KiB uniform, each flushed": ("--flush-every 1", 80),
    "1 MiB sequential, depth 4": ("--pattern sequential --block-size 1MiB --depth 4", 512),
}


def on_hard_disks(session: Session, logs: int, work: str, requests: int) -> Figures:
    span = session.pick("256MiB", "48MiB")
    array = f"--timed --preallocate --logs {logs} --log-size 256MiB --span {span} --prefill"
    requests //= session.pick(1, 10)
    return session.bench(*array.split(), *work.split(), "--requests", requests)


def reads(session: Session) -> Table:
    columns = ["Half reads", "Logs", "Reads", "p99", "Slowest", "Reads of log devices", "Goal"]
    table = Table("log-disk-reads", columns)
    for name, flags in MIXES.items():
        # With no final commit, the read-back meets chunks that are only in the log.
        work = f"{flags} --reads 50 --depth 4 --no-final-commit --read-back"
        for logs in LOGS:
            figures = on_hard_disks(session, logs, work, 50000)
            from_logs = figures["log_read_commands"] + figures["read_back_log_commands"]
            waits = (milliseconds(figures[f"read_{kind}_seconds"]) for kind in ("p99", "max"))
            cells = [name, str(logs), f"{figures['read_count']:,.0f}", *waits]
            table.rows.append([*cells, f"{from_logs:,.0f}", goal("none", from_logs == 0)])
    return table


def writes(session: Session) -> Table:
    table = Table("log-disk-writes", ["Writes", "2 logs, IOPS", "3 logs, IOPS", "Ratio", "Goal"])
    for name, work in WRITES.items():
        runs = {str(logs): partial(on_hard_disks, session, logs, *work) for logs in LOGS}
        two, three = map(rate, session.side_by_side(runs).values())
        ratio = at_least(three / two, SPEED_GOAL)
        table.rows.append([name, f"{two:,.0f}", f"{three:,.0f}", *ratio])
    return table


def log_disks(session: Session) -> list[Result]:
    return [reads(session), writes(session)]
