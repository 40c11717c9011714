"""Erases in the flash model, on a full LUN with default settings."""

from .against_raid import LOGS, Pair, against_raid
from .pages import NO_GOALS, Goals
from .results import Result, Table
from .session import Session

GOALS: dict[str, Goals] = {"Zipf": (-40, -55), "Uniform": (5, 5)}
COLUMNS = ["Writes", "Logs", "Pages", "RAID's erases", "eplog's", "Change"]


def cells(name: str, logs: int, pair: Pair) -> list[str]:
    counts = (f"{side['flash_collections']:,.0f}" for side in (pair.raid, pair.eplog))
    return [name, str(logs), f"{pair.change('ssd_written_pages'):+.1f}%", *counts]


def erases(session: Session) -> list[Result]:
    table = Table("erases", [*COLUMNS, "Goal", "In the later half"])
    span, requests = session.pick(("1GiB", 1000000), ("96MiB", 20000))
    work = f"--flash --span {span} --prefill --depth 8 --requests {requests} --motifs"
    for name, goals in GOALS.items():
        pairs = against_raid(session, *work.split(), "--pattern", name.lower())
        for logs, pair, most in zip(LOGS, pairs, session.pick(goals, NO_GOALS)):
            later = f"{pair.change('flash_later_collections'):+.1f}%"
            change = pair.cells("flash_collections", most)
            table.rows.append([*cells(name, logs, pair), *change, later])
    return [table]


def aged_erases(session: Session) -> list[Result]:
    """Flash that was filled in order has nothing to copy, so its erases only repeat the pages."""
    table = Table("aged-erases", COLUMNS)
    aged = f"--flash --prefill --age {session.pick(400000, 1000)}"
    for recording in session.recordings:
        pairs = against_raid(session, *session.replay(recording), *aged.split())
        for logs, pair in zip(LOGS, pairs):
            change = f"{pair.change('flash_collections'):+.1f}%"
            table.rows.append([*cells(recording.stem, logs, pair), change])
    return [table]
