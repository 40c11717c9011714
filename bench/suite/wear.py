"""Bytes written to the SSDs, by the kernel's count. The machine's load does not matter here."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from .arrays import PARITY, SPARE_PERCENT, SSDS, Array, loop_device, sparse_file
from .results import GIB, Result, Table, goal, mib
from .session import Failure, Figures, Session, Word, Workload

# The least saving against conventional RAID, in percent, by trace and cache mode.
SAVING_GOALS = {
    "financial1-10k": {"write-back": 42, "buffered": 70},
    "prxy_0-20k": {"write-back": 55, "buffered": 80},
    "vmware-vm-57k": {"write-back": 15, "buffered": 22},
}
METADATA_GOAL = 0.05
LOG_BYTES = 2 * GIB
# A commit begins when half the spare space is used. With this much, no trace gets that far.
AMPLE_SPARE_PERCENT = 75


def in_ram(
    session: Session, work: list[Word], variants: dict[str, str], spare: int = SPARE_PERCENT
) -> dict[str, Figures]:
    """Runs the work once for each variant's flags."""

    def measure(flags: str) -> Figures:
        return session.bench(*work, "--spare", spare, *flags.split())

    with ThreadPoolExecutor(2) as pool:
        return dict(zip(variants, pool.map(measure, variants.values())))


def on_loop_devices(session: Session, workload: Workload, raid: Figures, mode: str) -> Figures:
    """On devices as large as those that RAID had in RAM."""
    size = int(raid["ssd_size_bytes"])
    files = [sparse_file(session.scratch / f"ssd{index}", size) for index in range(SSDS)]
    with ExitStack() as stack:
        ssds = [stack.enter_context(loop_device(file)) for file in files]
        logs = [sparse_file(session.scratch / f"log{index}", LOG_BYTES) for index in range(PARITY)]
        array = Array(session, int(raid["span_bytes"]), ssds, logs, AMPLE_SPARE_PERCENT)
        array.configure(mode)
        figures = session.bench(
            *array.flags(), *session.flags(workload), "--read-back", "--count-device", *ssds
        )
    kernel, own = figures["kernel_written_bytes"], figures["ssd_written_bytes"]
    if not math.isclose(kernel, own, rel_tol=0.001):
        raise Failure(f"on {workload.name} the kernel counted {kernel} bytes, but eplog {own}")
    return figures


def saving(figures: Figures, raid: Figures) -> float:
    return 100 * (1 - figures["ssd_written_bytes"] / raid["ssd_written_bytes"])


def metadata_share(figures: Figures) -> float:
    return figures["ssd_written_metadata_bytes"] / figures["ssd_written_bytes"]


def wear(session: Session) -> list[Result]:
    modes = ["write-back", "buffered"]
    columns = ["Trace", "Cache mode", "Host, MiB", "RAID, MiB", "eplog, MiB", "Change", "Goal"]
    table = Table("wear", [*columns, "Metadata", "Goal", "Each log, MiB"])
    for workload in session.workloads:
        work = session.flags(workload)
        raid = in_ram(session, work, {"raid": "--scheme raid"}, AMPLE_SPARE_PERCENT)["raid"]
        for mode in modes:
            figures = on_loop_devices(session, workload, raid, mode)
            saved, metadata = saving(figures, raid), metadata_share(figures)
            wanted = None if session.quick else SAVING_GOALS.get(workload.name, {}).get(mode)
            table.rows.append(
                [
                    workload.name,
                    mode,
                    mib(figures["write_bytes"]),
                    mib(raid["ssd_written_bytes"]),
                    mib(figures["kernel_written_bytes"]),
                    f"{-saved:+.1f}%",
                    "" if wanted is None else goal(f"-{wanted}%", saved >= wanted),
                    f"{metadata:.1%}",
                    goal(f"< {METADATA_GOAL:.0%}", metadata < METADATA_GOAL),
                    mib(figures["log_written_bytes"] / PARITY),
                ]
            )
    return [table]
