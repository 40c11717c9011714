"""What the figures were measured on."""

import os
import platform
import re
import time
from pathlib import Path

from .results import GIB, Table
from .session import Session, run


def busy_cores() -> float:
    """How many cores other programs keep busy just now."""

    def idle_seconds() -> float:
        return float(Path("/proc/uptime").read_text().split()[1])

    before, start = idle_seconds(), time.monotonic()
    time.sleep(0.5)
    return (os.cpu_count() or 1) - (idle_seconds() - before) / (time.monotonic() - start)


def describe(session: Session) -> Table:
    cpuinfo = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", cpuinfo, re.MULTILINE)
    processor = f"{os.cpu_count()} x {model[1] if model else platform.machine()}"
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE")
    query = "findmnt --noheadings --first-only --output FSTYPE --target"
    facts = {
        "CPU": processor + (", virtual" if " hypervisor" in cpuinfo else ""),
        "RAM": f"{memory / GIB:.0f} GiB",
        "Files on": run(*query.split(), session.scratch).strip(),
        "Linux": ".".join(platform.release().split(".")[:2]),
        "tgt": run("tgtd", "--version").strip(),
    }
    return Table("machine", [*facts], [[*facts.values()]])
