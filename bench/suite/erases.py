"""Erases in the flash model, on a full LUN with default settings."""

from .against_raid import LOGS, against_raid
from .pages import NO_GOALS, Goals
from .results import Result, Table
from .session import Session, Word

GOALS: dict[str, Goals] = {"Zipf": (-40, -55), "Uniform": (5, 5)}
LATER_ERASES = "flash_later_collections"


def rows(session: Session, name: str, work: list[Word], goals: Goals) -> list[list[str]]:
    pairs = against_raid(session, *work, "--flash", "--prefill")
    return [
        [
            name,
            str(logs),
            f"{pair.change('ssd_written_pages'):+.1f}%",
            *(f"{side['flash_collections']:,.0f}" for side in (pair.raid, pair.eplog)),
            *pair.cells("flash_collections", most),
            f"{pair.change(LATER_ERASES):+.1f}%" if LATER_ERASES in pair.raid else "",
        ]
        for logs, pair, most in zip(LOGS, pairs, session.pick(goals, NO_GOALS))
    ]


def erases(session: Session) -> list[Result]:
    columns = ["Writes", "Logs", "Pages", "RAID's erases", "eplog's", "Change", "Goal"]
    table = Table("erases", [*columns, "In the later half"])
    span, requests = session.pick(("1GiB", 1000000), ("96MiB", 20000))
    for name, goals in GOALS.items():
        work = f"--pattern {name.lower()} --span {span} --depth 8 --requests {requests} --motifs"
        table.rows += rows(session, name, [*work.split()], goals)
    # Flash that was filled in order has nothing to copy, and its erases would only repeat the pages.
    ageing_writes = session.pick(400000, 1000)
    for recording in session.recordings:
        aged = [*session.replay(recording), "--age", ageing_writes]
        table.rows += rows(session, f"{recording.stem}, aged", aged, NO_GOALS)
    return [table]
