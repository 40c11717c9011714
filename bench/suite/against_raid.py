"""One workload on RAID and on eplog with two and with three log devices, all else as by default."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from .results import goal
from .session import Failure, Figures, Session, Word

LOGS = (2, 3)


@dataclass(frozen=True)
class Pair:
    """The two had SSDs of the same size."""

    eplog: Figures
    raid: Figures

    def change(self, count: str) -> float:
        """In percent."""
        if self.raid[count] == 0:
            raise Failure(f"the workload is too short: RAID's {count} is 0")
        return 100 * (self.eplog[count] / self.raid[count] - 1)

    def cells(self, count: str, most: float | None) -> list[str]:
        """The change and its goal, which is judged as it is shown."""
        change = round(self.change(count), 1)
        return [f"{change:+.1f}%", "" if most is None else goal(f"{most:+g}%", change <= most)]


def against_raid(session: Session, *work: Word) -> list[Pair]:
    """A pair for each of LOGS."""

    def measure(scheme: str, logs: int) -> Figures:
        return session.bench(*work, "--read-back", "--scheme", scheme, "--logs", logs)

    with ThreadPoolExecutor(2) as pool:
        eplogs = [pool.submit(measure, "elastic", logs) for logs in LOGS]
        raid = pool.submit(measure, "raid", LOGS[0]).result()
    pairs = []
    for logs, eplog in zip(LOGS, (future.result() for future in eplogs)):
        # The SSDs are sized for eplog's metadata, which may depend on the log devices.
        same = eplog["ssd_size_bytes"] == raid["ssd_size_bytes"]
        pairs.append(Pair(eplog, raid if same else measure("raid", logs)))
    return pairs
