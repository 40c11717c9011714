"""Measures eplog's wear and speed, and refreshes docs/performance.md."""

import argparse
import json
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from . import (
    ageing, dedup, engine, erases, flush, hosts, iscsi, kv, life, log_disks, machine, md, pages,
    paper, programs, rebuild, scale, schemes, slow_ssd, waits, wear
)
from .publish import as_table, publish
from .results import GIB, MISSED, Chart, Result, Table
from .session import ROOT, Failure, Program, Session, Workload

QUIET_CORES = 0.25


@dataclass(frozen=True)
class Part:
    measure: Callable[[Session], list[Result]]
    summary: str
    timed: bool = True  # Its figures are worthless if anything else runs.


PARTS = {
    "pages": Part(pages.pages, "SSD pages with default settings; the worst case", timed=False),
    "programs": Part(programs.programs, "the same for pgbench and SQLite, run here", timed=False),
    "erases": Part(erases.erases, "erases of modelled flash, on a full LUN", timed=False),
    "aged-erases": Part(erases.aged_erases, "the same for recordings, when aged", timed=False),
    "ageing": Part(ageing.ageing, "long writes and reads after random writes", timed=False),
    "log-disks": Part(log_disks.log_disks, "reads and writes with two and three hard-disk logs"),
    "wear": Part(wear.wear, "SSD bytes by the kernel's count, with ample spare", timed=False),
    "paper-wear": Part(paper.paper_wear, "the paper's experiments 1 to 3", timed=False),
    "iscsi": Part(iscsi.iscsi, "throughput over iSCSI, beside stock tgt"),
    "hosts": Part(hosts.hosts, "a host that stops reading; memory after a burst"),
    "engine": Part(engine.engine, "the engine alone, on RAM"),
    "flush": Part(flush.flush, "full and fast flushes, with 8 ms log disks and without"),
    "busy": Part(waits.busy, "waits during a commit, a rebuild and an UNMAP"),
    "paper-speed": Part(paper.paper_speed, "the paper's experiment 4"),
    "schemes": Part(schemes.schemes, "elastic, mirror, HPDA and RAID side by side"),
    "dedup-wear": Part(dedup.dedup_wear, "SSD bytes and the age gap with dedup", timed=False),
    "dedup-speed": Part(dedup.dedup_speed, "what dedup costs without duplicates"),
    "rebuild": Part(rebuild.rebuild, "rebuild speed; the paper's experiment 5"),
    "slow-ssd": Part(slow_ssd.slow_ssd, "reads while one SSD crawls"),
    "kv": Part(kv.kv, "the key-value store; the paper's experiment 6"),
    "scale": Part(scale.scale, "an empty LUN; costs that must not grow with the data"),
    "life": Part(life.life, "1 TiB written and aged: memory, restarts, UNMAP, the map's cache"),
    "third-log": Part(life.third_log, "the restart after a crash, with a log of mirrored chunks"),
    "md": Part(md.md, "Linux md RAID-6, in a QEMU guest"),
}


def parse_arguments() -> argparse.Namespace:
    summaries = {name: part.summary for name, part in PARTS.items()}
    summaries["docs"] = "put the results saved so far into docs/performance.md"
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="parts:\n"
        + "\n".join(f"  {name:15}{text}" for name, text in summaries.items())
        + "\n\nThe exit status is 1 after an error, and 3 if a full run misses a goal.",
    )
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help="default: all, in the order below")
    traces = "a folder of recordings (*.app) and traces (*.spc, *.csv); default: a Zipf workload"
    add("--traces", type=Path, metavar="DIR", help=traces)
    quick = "small and short, to see that it works; docs/ is left alone"
    add("--quick", action="store_true", help=quick)
    only = "only the iSCSI workloads with this in their name; nothing is saved"
    add("--only", default="", metavar="TEXT", help=only)
    own = "record this bash script in the part programs; it starts in the root of a new ext4"
    add("--run", metavar="SCRIPT", help=own)
    add("--prepare", default="", metavar="SCRIPT", help="run this there first, unrecorded")
    add("--disk-gib", type=int, default=2, metavar="N", help="the size of that ext4 (default: 2)")
    build = "a release build; results are saved in it (default: build)"
    add("--build", type=Path, default=ROOT / "build", metavar="DIR", help=build)
    scratch = "where to make the devices' files, up to 16 GiB (default: /var/tmp)"
    add("--scratch", type=Path, default=Path("/var/tmp"), metavar="DIR", help=scratch)
    arguments = parser.parse_args()
    for name in set(arguments.parts) - set(summaries):
        parser.error(f"no part is called {name}; choose from {', '.join(summaries)}")
    if not any(arguments.only.lower() in case.name.lower() for case in iscsi.CASES):
        parser.error(f"no iSCSI workload has '{arguments.only}' in its name")
    if not 1 <= arguments.disk_gib <= 1024:
        parser.error("--disk-gib must be from 1 to 1024")
    if arguments.run:
        if arguments.parts not in ([], ["programs"]):
            parser.error("--run goes with the part programs alone")
        arguments.parts = ["programs"]
    elif arguments.prepare:
        parser.error("--prepare needs --run")
    arguments.parts = arguments.parts or (["iscsi"] if arguments.only else list(summaries))
    return arguments


def make_session(arguments: argparse.Namespace, scratch: Path, saved: Path) -> Session:
    files = sorted(arguments.traces.resolve().iterdir()) if arguments.traces else []
    traces = [Workload(path.stem, path) for path in files if path.suffix in (".spc", ".csv")]
    recordings = [path for path in files if path.suffix == ".app"]
    if arguments.traces and not traces and not recordings:
        raise Failure(f"{arguments.traces} holds no *.app, *.spc or *.csv file")
    program = Program("Your program", arguments.prepare, arguments.run, arguments.disk_gib * GIB)
    return Session(
        build=arguments.build.resolve(),
        scratch=scratch,
        workloads=traces or [Workload("zipf")],
        quick=arguments.quick,
        only=arguments.only,
        saved=saved,
        recordings=recordings,
        program=program if arguments.run else None,
    )


def run_part(name: str, arguments: argparse.Namespace, saved: Path) -> bool:
    """Prints and saves the part's results, and returns whether it met its goals."""
    part = PARTS[name]
    print(f"\n# {name}: {part.summary}", flush=True)
    start = time.monotonic()
    disturbed = part.timed and machine.busy_cores() > QUIET_CORES
    with tempfile.TemporaryDirectory(prefix="eplog-", dir=arguments.scratch.resolve()) as scratch:
        os.environ["EPLOG_RUN_DIR"] = f"{scratch}/run"
        session = make_session(arguments, Path(scratch), saved)
        results = part.measure(session)
        if part.timed:
            disturbed |= machine.busy_cores() > QUIET_CORES
            context = [machine.describe(session)]
        else:
            context = []
    tables = {result.name: result for result in results if isinstance(result, Table)}
    for chart in (result for result in results if isinstance(result, Chart)):
        tables.setdefault(chart.name, as_table(chart))
    for table in tables.values():
        print(f"\n{table.name}\n{table.markdown()}")
    print(f"\n({time.monotonic() - start:.0f} s)", flush=True)

    if disturbed and not arguments.quick:
        print("Not saved: other programs were busy, so these timings mean little.")
    elif not arguments.only and not arguments.run:
        (saved / f"{name}.json").write_text(
            json.dumps([asdict(result) for result in results + context])
        )
    return not any(MISSED in table.markdown() for table in tables.values())


def refresh_page(saved: Path, folder: Path) -> None:
    results: list[Result] = [
        Table(**fields) if "columns" in fields else Chart(**fields)
        for file in sorted(saved.glob("*.json"))
        for fields in json.loads(file.read_text())
    ]
    page = (ROOT / "docs/performance.md").read_text()
    (folder / "performance.md").write_text(publish(results, page, folder))
    print(f"\nWrote {folder / 'performance.md'}")


def main() -> int:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # Unwinding stops tgtd and frees devices.
    saved = arguments.build / ("benchmark-quick" if arguments.quick else "benchmark")
    met = True
    try:
        if not (arguments.build / "bin/eplog-bench").exists():
            raise Failure(f"{arguments.build} holds no eplog-bench; run scripts/build first")
        saved.mkdir(exist_ok=True)
        for name in arguments.parts:
            if name == "docs":
                refresh_page(saved, saved if arguments.quick else ROOT / "docs")
            else:
                met &= run_part(name, arguments, saved)
    except (Failure, OSError) as failure:
        print(f"benchmark: {failure}", file=sys.stderr)
        return 1
    return 0 if met or arguments.quick else 3


sys.exit(main())
