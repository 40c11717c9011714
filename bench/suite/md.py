"""Linux md RAID-6 beside eplog, in one QEMU guest and on the same drives."""

import json
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

from .arrays import PARITY, SSDS, Array, sparse_file, ssd_bytes_for
from .results import GIB, Chart, Result, Table, at_least, mib
from .session import ROOT, Figures, Session, Word, Workload, rate, run
from .wear import in_ram

# Slow enough that the drives are the limit, not the emulated CPU.
THROTTLE = "throttling.iops-total=100,throttling.bps-total=8388608"
SPEED_GOALS = {"financial1-10k": 2.0, "prxy_0-20k": 2.0}
GOAL_DEPTH = 32
WORK = Path("/mnt/work")


class Job:
    """The guest's script. It has two sets of drives, `free` and `slow`."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._lines = ["set -eux"]

    @staticmethod
    def drives(speed: str, role: str) -> list[Path]:
        return [
            Path(f"/dev/disk/by-id/virtio-{speed}-{role}{index}")
            for index in range(SSDS if role == "ssd" else PARITY)
        ]

    def add(self, *command: Word) -> None:
        self._lines.append(shlex.join(map(str, command)))

    def bench(self, name: str, *flags: Word) -> None:
        self.add("/mnt/build/bin/eplog-bench", "--json", *flags)
        self._lines[-1] += f" >{shlex.quote(name)}.json"

    def start_md(self, speed: str) -> list[Word]:
        """Returns the flags for eplog-bench. What the drives hold has no effect on md's work."""
        ssds = self.drives(speed, "ssd")
        device = f"/dev/md/{speed}"
        shape = f"--level=6 --raid-devices={SSDS} --chunk=4 --bitmap=none --assume-clean"
        self.add("mdadm", "--create", device, "--run", *shape.split(), *ssds)
        self.add("udevadm", "settle")
        return ["--device", device, "--destroy-data", "--count-device", *ssds]

    def eplog(self, speed: str, size: int) -> list[Word]:
        array = Array(
            self._session, size, self.drives(speed, "ssd"), self.drives(speed, "log"), name=speed
        )
        array.configure()
        return ["--config", WORK / array.config.name, "--destroy-data"]

    def run(self, ssd_bytes: int) -> dict[str, Figures]:
        scratch = self._session.scratch
        drives = []
        for speed, options in {"free": "", "slow": f",{THROTTLE}"}.items():
            for role, size in {"ssd": ssd_bytes, "log": GIB}.items():
                for drive in self.drives(speed, role):
                    file = sparse_file(scratch / drive.name.removeprefix("virtio-"), size)
                    drives.append(f"{file.name},cache=unsafe{options}")
        (scratch / "job").write_text("\n".join(self._lines) + "\n")
        run(ROOT / "initiator-tests/guest/boot", self._session.build, scratch, *drives)
        return {file.stem: json.loads(file.read_text()) for file in scratch.glob("*.json")}


def copy_to_guest(session: Session, workload: Workload) -> Workload:
    if workload.trace is None:
        return workload
    shutil.copyfile(workload.trace, session.scratch / f"{workload.name}.trace")
    return replace(workload, trace=WORK / f"{workload.name}.trace")


def md(session: Session) -> list[Result]:
    models = {
        workload.name: in_ram(session, session.flags(workload), {"": "--scheme raid"})[""]
        for workload in session.workloads
    }
    size = int(max(figures["span_bytes"] for figures in models.values()))
    workloads = [copy_to_guest(session, workload) for workload in session.workloads]
    timed = [workload for workload in workloads if workload.name in SPEED_GOALS] or workloads[:1]
    limits = session.pick({1: 600, GOAL_DEPTH: 3000}, {1: 50, GOAL_DEPTH: 200})
    races: dict[str, list[Word]] = {
        f"{workload.name}, depth {depth}": [*workload.flags(limit), "--depth", depth]
        for workload in timed
        for depth, limit in limits.items()
    }

    job = Job(session)
    for speed in ("free", "slow"):
        # md comes second: its superblocks would stop eplog from taking the drives.
        for name, work in races.items():
            job.bench(f"eplog {speed} {name}", *job.eplog(speed, size), *work)
        device = job.start_md(speed)
        for name, work in races.items():
            job.bench(f"md {speed} {name}", *device, *work)
        for workload in workloads if speed == "free" else []:
            job.bench(f"bytes {workload.name}", *device, *session.flags(workload))
    results = job.run(ssd_bytes_for(size))

    written = Table("md-bytes", ["Trace", "Linux md, MiB", "The RAID baseline differs by"])
    for name, model in models.items():
        real = results[f"bytes {name}"]["kernel_written_bytes"]
        written.rows.append([name, mib(real), f"{model['ssd_written_bytes'] / real - 1:+.2%}"])
    table = Table(
        "md-speed", ["Trace", "md, IOPS", "eplog, IOPS", "Ratio", "Goal", "Unthrottled: md, eplog"]
    )
    chart = Chart(
        "md-speed",
        "Linux md RAID-6 and eplog on equally throttled drives",
        "writes per second",
        ["md", "eplog"],
    )
    for name, work in races.items():
        slow, free = (
            [rate(results[f"{scheme} {speed} {name}"]) for scheme in chart.series]
            for speed in ("slow", "free")
        )
        wanted = SPEED_GOALS.get(name.removesuffix(f", depth {GOAL_DEPTH}"))
        table.rows.append(
            [
                name,
                f"{slow[0]:,.0f}",
                f"{slow[1]:,.0f}",
                *at_least(slow[1] / slow[0], wanted),
                f"{free[0]:,.0f} and {free[1]:,.0f}",
            ]
        )
        chart.groups[name] = slow
    return [written, table, chart]
