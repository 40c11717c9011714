"""Pages written to the SSDs with default settings."""

from .against_raid import against_raid
from .recording import CHUNK
from .results import OF_RAID, Chart, Result, Table, mib
from .session import Session, Word

COLUMNS = ["Workload", "Host, MiB", "Flushes", "RAID, MiB", "2 logs", "Goal", "3 logs", "Goal"]
Goals = tuple[float | None, float | None]  # The most change, in percent, with 2 and with 3 logs.
NO_GOALS: Goals = (None, None)
GOALS: dict[str, Goals] = {
    "postgres": (-27, -43),
    "sqlite": (-43, -88),
    "file-copy": (-3.3, -3.5),
    "financial1-10k": (-41, -65),
    "prxy_0-20k": (-59, -88),
    "vmware-vm-57k": (-12.7, -12.7),
}


def row(session: Session, name: str, *work: Word, goals: Goals = NO_GOALS) -> list[str]:
    pairs = against_raid(session, *work, "--ssd-sector", CHUNK)
    raid = pairs[0].raid
    cells = [name, mib(raid["write_bytes"]), f"{raid['flush_count']:,.0f}"]
    cells.append(mib(raid["ssd_written_pages"] * CHUNK))
    for pair, most in zip(pairs, session.pick(goals, NO_GOALS)):
        cells += pair.cells("ssd_written_pages", most)
    return cells


def as_chart(table: Table, names: list[str]) -> Chart:
    title = "Pages written to the SSDs of a full array, with commits and metadata"
    chart = Chart("wear", title, OF_RAID, ["RAID-6", "eplog, 2 logs", "eplog, 3 logs"])
    for cells in table.rows:
        if cells[0] in names:
            changes = (cells[COLUMNS.index(column)] for column in ("2 logs", "3 logs"))
            chart.groups[cells[0]] = [100, *(100 + float(text.rstrip("%")) for text in changes)]
    return chart


def pages(session: Session) -> list[Result]:
    table = Table("pages", COLUMNS)
    for path in session.recordings:
        replay, goals = session.replay(path), GOALS.get(path.stem, NO_GOALS)
        table.rows.append(row(session, f"{path.stem}, its own data only", *replay, goals=goals))
        table.rows.append(row(session, path.stem, *replay, "--prefill", goals=goals))
    for workload in session.workloads:
        goals = GOALS.get(workload.name, NO_GOALS)
        table.rows.append(row(session, workload.name, *session.flags(workload), goals=goals))

    first = session.workloads[0]
    span, requests = session.pick(("1GiB", 50000), ("96MiB", 1000))
    flushed: dict[str, list[Word]] = {
        first.name: session.flags(first),
        "Uniform 4 KiB": ["--motifs", "--prefill", "--span", span, "--requests", requests],
    }
    for name, work in flushed.items():
        table.rows.append(row(session, f"{name}, each write flushed", *work, "--flush-every", 1))
    shown = [path.stem for path in session.recordings] + [each.name for each in session.workloads]
    return [table, as_chart(table, [*shown, table.rows[-1][0]])]
