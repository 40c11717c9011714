"""Experiment 5 of the EPLog paper, and the rebuild of a volume scattered by random writes."""

from functools import partial

from .paper import on_model
from .results import MIB, Chart, Result, Table, at_least
from .session import Figures, Session, Word, rate

SPEED_GOAL = 0.5  # Of the replacement's sequential writes.


def write_rate(session: Session, flags: str) -> Figures:
    one_ssd = "--scheme plain --data 1 --span 32MiB --seconds 0.5"
    return {"MiB/s": rate(on_model(session, *f"{one_ssd} {flags}".split()), "write_bytes") / MIB}


def rebuild_rate(session: Session, work: list[Word], lost: int) -> Figures:
    figures = on_model(session, *work, "--fail-ssds", lost, "--rebuild", "idle", "--read-back")
    return {"MiB/s": figures["rebuild_bytes"] / figures["rebuild_seconds"] / MIB}


def rebuild(session: Session) -> list[Result]:
    first = session.workloads[0]
    filled: list[Word] = ["--prefill", "--span", session.pick("512MiB", "64MiB")]
    volumes: dict[str, list[Word]] = {
        "written in order": [*filled, "--requests", 0],
        f"after {first.name}": session.flags(first),
        "overwritten at random": [*filled, "--depth", 64],
    }
    writes = {
        "sequential": "--pattern sequential --block-size 1MiB --depth 4",
        "random": "--depth 32",
    }
    runs = session.side_by_side(
        {name: partial(write_rate, session, flags) for name, flags in writes.items()}
        | {name: partial(rebuild_rate, session, work, 1) for name, work in volumes.items()}
    )
    sequential, random = (runs[name]["MiB/s"] for name in writes)

    columns = ["Volume", "One SSD, MiB/s", "Its 4 KiB random writes", "Its sequential writes"]
    table = Table("rebuild", [*columns, "Ratio", "Goal"])
    series = ["one SSD lost", "two SSDs lost"]
    chart = Chart("experiment-5", "Experiment 5: rebuild", "MiB rebuilt per second", series)
    for name, work in volumes.items():
        one = runs[name]["MiB/s"]
        rates = [f"{value:.0f}" for value in (one, random, sequential)]
        table.rows.append([name, *rates, *at_least(one / sequential, SPEED_GOAL)])
        chart.groups[name] = [one, rebuild_rate(session, work, 2)["MiB/s"]]
    return [table, chart]
