"""Experiments 1 to 4 of the EPLog paper, on drives modelled in RAM."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from .arrays import DATA_SSDS, PARITY, SPARE_PERCENT
from .results import OF_RAID, Chart, Result
from .session import Figures, Session, Word, Workload, rate
from .wear import AMPLE_SPARE_PERCENT, in_ram

# As in the paper, the comparison of schemes leaves parity commits out, and the next one adds them.
SCHEMES = {
    "RAID": "--scheme raid",
    "parity logging": "--scheme parity-logging --no-final-commit",
    "eplog, no commit": "--commit-every 0 --no-final-commit",
}
COMMITS = {
    "commit at the end": "--commit-every 0",
    "every 10,000": "--commit-every 10000",
    "every 1,000": "--commit-every 1000",
}
DEGRADED = {
    "commit at the end": "--commit-every 0",
    "at the end, 2 SSDs lost": "--commit-every 0 --fail-ssds 2",
    "every 1,000": "--commit-every 1000",
    "every 1,000, 2 SSDs lost": "--commit-every 1000 --fail-ssds 2",
}


@dataclass(frozen=True)
class Setting:
    workload: Workload
    data: int = DATA_SSDS
    parity: int = PARITY

    @property
    def name(self) -> str:
        return f"{self.workload.name} ({self.data}+{self.parity})"

    @property
    def is_main(self) -> bool:
        return (self.data, self.parity) == (DATA_SSDS, PARITY)

    def flags(self, limit: int | None, passes: int = 1) -> list[Word]:
        return [*self.workload.flags(limit, passes), "--data", self.data, "--parity", self.parity]


def settings(session: Session) -> Iterator[Setting]:
    """Every trace on (6+2), and the first on the paper's other geometries too."""
    yield from map(Setting, session.workloads)
    for data, parity in session.pick([(4, 1), (6, 1), (4, 2)], [(4, 1)]):
        yield Setting(session.workloads[0], data, parity)


def shares_of_raid(chart: Chart, results: dict[str, Figures], key: str) -> list[float]:
    return [100 * results[name][key] / results["RAID"][key] for name in chart.series]


def wear_flash(session: Session, setting: Setting, limit: int) -> dict[str, Figures]:
    """Repeats the trace, since flash moves valid pages only once it has been written all over."""
    raid = in_ram(session, setting.flags(limit), {"RAID": SCHEMES["RAID"]})["RAID"]
    capacity = (setting.data + setting.parity) * raid["ssd_size_bytes"]
    passes = math.ceil(session.pick(4, 1) * capacity / raid["ssd_written_bytes"])
    # So long a run cannot go without commits. These make them only when space runs short.
    variants = {
        "RAID": "--scheme raid",
        "parity logging": "--scheme parity-logging",
        "eplog, fewest commits": "--commit-every 0",
    }
    if setting.is_main:
        # Passes that shared a commit would share its parity too, as no real load's writes do.
        writes = int(raid["write_count"])
        for name, interval in {
            "each pass": writes,
            "every 10,000": 10000,
            "every 1,000": 1000,
        }.items():
            variants[name] = f"--commit-every {min(interval, writes)}"
    return in_ram(
        session, [*setting.flags(limit, passes), "--flash", "--log-size", "256MiB"], variants
    )


def paper_wear(session: Session) -> list[Result]:
    def chart(name: str, title: str, *series: str) -> Chart:
        return Chart(f"experiment-{name}", f"Experiment {name[0]}: {title}", OF_RAID, [*series])

    traffic = chart("1", "bytes written to the SSDs", *SCHEMES)
    erases = chart("2", "garbage collections", "RAID", "parity logging", "eplog, fewest commits")
    title = "bytes written, by frequency of commits"
    commit_traffic = chart("3-bytes", title, "RAID", "eplog, no commit", *COMMITS)
    title = "garbage collections, by frequency of commits"
    frequencies = ["eplog, fewest commits", "each pass", "every 10,000", "every 1,000"]
    commit_erases = chart("3-collections", title, "RAID", *frequencies)

    limit = session.pick(12000, 500)
    for setting in settings(session):
        variants = SCHEMES | COMMITS if setting.is_main else SCHEMES
        once = in_ram(session, setting.flags(limit), variants, AMPLE_SPARE_PERCENT)
        for each in [traffic, commit_traffic] if setting.is_main else [traffic]:
            each.groups[setting.name] = shares_of_raid(each, once, "ssd_written_bytes")
        worn = wear_flash(session, setting, limit)
        for each in [erases, commit_erases] if setting.is_main else [erases]:
            each.groups[setting.name] = shares_of_raid(each, worn, "flash_collections")
    return [traffic, erases, commit_traffic, commit_erases]


def on_model(session: Session, *flags: Word) -> Figures:
    drives = f"--timed --preallocate --spare {SPARE_PERCENT} --log-size 96MiB"
    return session.bench(*drives.split(), *flags)


def paper_speed(session: Session) -> list[Result]:
    unit = "writes per second, one at a time"
    schemes = Chart("experiment-4", "Experiment 4: trace replay", unit, [*SCHEMES])
    title = "Experiment 4: with commits, healthy and degraded"
    commits = Chart("experiment-4-commits", title, unit, [*DEGRADED])

    def rates(setting: Setting, variants: dict[str, str]) -> list[float]:
        work = setting.flags(session.pick(2500, 200))
        return [rate(on_model(session, *work, *flags.split())) for flags in variants.values()]

    for setting in settings(session):
        schemes.groups[setting.name] = rates(setting, SCHEMES)
        if setting.is_main:
            commits.groups[setting.name] = rates(setting, DEGRADED)
    return [schemes, commits]
