"""What one crawling SSD does to reads, on modelled drives."""

from functools import partial

from .results import Result, Table, at_least
from .session import Session, rate

LOADS = {
    "4 KiB random, depth 1": "",
    "4 KiB random, depth 32": "--depth 32",
    "1 MiB sequential, depth 4": "--pattern sequential --block-size 1MiB --depth 4",
}


def slow_ssd(session: Session) -> list[Result]:
    table = Table("slow-ssd", ["Reads a second", "All well", "One SSD at 200 ms", "Ratio", "Goal"])
    array = "--timed --preallocate --span 256MiB --log-size 64MiB --prefill --no-final-commit"
    for name, flags in LOADS.items():
        read = partial(session.bench, *f"{array} --reads 100 {flags} --seconds".split())
        well = rate(read(session.pick(2, 0.2)))
        # The first reads wait for it, until it is known to be slow.
        slow = rate(read(session.pick(20, 0.2), "--slow-ssd", session.pick(0.2, 0.001)))
        table.rows.append([name, f"{well:,.0f}", f"{slow:,.0f}", *at_least(slow / well, 0.5)])
    return [table]
