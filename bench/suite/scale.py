"""The cost of a huge empty LUN, and that of a write and a commit as the data grows."""

from functools import partial
from pathlib import Path

from .arrays import PARITY, SSDS, Array, sparse_file
from .results import GIB, MIB, TIB, Result, Table, at_most, goal, mib, milliseconds
from .session import Figures, Session

BASE_MEMORY_GOAL = 256 * MIB
START_SECONDS_GOAL = 10
NO_GROWTH = 1.25  # What a cost that does not grow may show, given the noise of a timing.


def sparse_array(session: Session, name: str, size: int) -> Array:
    def files(role: str, count: int, file_bytes: int) -> list[Path]:
        return [
            sparse_file(session.scratch / f"{name}-{role}{index}", file_bytes)
            for index in range(count)
        ]

    ssds, logs = files("ssd", SSDS, size // 5), files("log", PARITY, 4 * GIB)
    array = Array(session, size, ssds, logs, spare_percent=10, name=name)
    array.configure(automatic_commits=False)
    return array


def empty_lun(session: Session) -> Table:
    array = sparse_array(session, "huge", 64 * TIB)
    figures = session.bench(*array.flags(), "--requests", 0)
    seconds = figures["format_seconds"] + figures["open_seconds"]
    wanted = goal(f"≤ {START_SECONDS_GOAL} s", seconds <= START_SECONDS_GOAL)
    memory = figures["peak_memory_bytes"]
    rows = [
        ["Create and open", f"{seconds:.2f} s", wanted],
        ["Peak memory", f"{mib(memory)} MiB", goal("≤ 256 MiB", memory <= BASE_MEMORY_GOAL)],
    ]
    return Table("empty-lun", ["An empty 64 TiB LUN", "Measured", "Goal"], rows)


def costs(array: Array, data: int, commit_span: int) -> Figures:
    # Verification is off, since its records would count in the process's CPU time.
    bench = partial(array.session.bench, *array.flags(), "--reuse", "--no-verify", "--depth", 32)
    writes = commit_span // (32 << 10)
    anywhere = bench("--span", data, "--requests", writes)
    same_stripes = bench("--span", commit_span, "--requests", writes)
    return {
        "write": anywhere["cpu_seconds"] / writes,
        "commit": same_stripes["commit_seconds"],
        "commit metadata": same_stripes["ssd_written_metadata_bytes"],
    }


def microseconds(seconds: float) -> str:
    return f"{seconds * 1e6:.1f} µs"


def kibibytes(size: float) -> str:
    return f"{size / 1024:,.0f} KiB"


def scale(session: Session) -> list[Result]:
    little = session.pick(600 * MIB, 30 * MIB)
    amounts = {"little": little, "much": 10 * little}
    arrays = {name: sparse_array(session, name, TIB) for name in amounts}
    for name, array in arrays.items():
        session.bench(*array.flags(), "--prefill", "--span", amounts[name], "--requests", 0)
    small, large = session.side_by_side(
        {name: partial(costs, array, amounts[name], little) for name, array in arrays.items()}
    ).values()

    written = [f"{size // MIB:,} MiB written" for size in amounts.values()]
    growth = Table("growth", ["In a 1 TiB LUN", *written, "Growth", "Goal"])
    for name, key, show in [
        ("CPU time of a 4 KiB write", "write", microseconds),
        ("Time of an equal commit", "commit", milliseconds),
        ("Its metadata", "commit metadata", kibibytes),
    ]:
        verdict = at_most(large[key] / small[key], NO_GROWTH)
        growth.rows.append([name, show(small[key]), show(large[key]), *verdict])
    return [empty_lun(session), growth]
