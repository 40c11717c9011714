"""The settings of one run of the suite, and the way to call the programs that it measures."""

import json
import os
import signal
import statistics
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[2]

T = TypeVar("T")
Word = str | int | float | Path
Figures = dict[str, float]  # The output of eplog-bench --json.


class Failure(Exception):
    """A measurement could not be made."""


def run(*command: Word) -> str:
    words = list(map(str, command))
    done = subprocess.run(words, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode != 0:
        raise Failure(f"{' '.join(words)} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout


def medians(runs: Sequence[Figures]) -> Figures:
    return {key: statistics.median(figures[key] for figures in runs) for key in runs[0]}


def rate(figures: Figures, amount: str = "requests") -> float:
    """Per second, with the time of the final parity commit counted in."""
    return figures[amount] / (figures["seconds"] + figures.get("commit_seconds", 0))


@dataclass(frozen=True)
class Workload:
    """A trace, or what stands in for one."""

    name: str
    trace: Path | None = None

    def flags(self, limit: int | None = None, passes: int = 1) -> list[Word]:
        if self.trace is None:
            requests = (limit or 10000) * passes
            return [*"--pattern zipf --span 96MiB --prefill".split(), "--requests", requests]
        shortened: list[Word] = ["--trace-limit", limit] if limit else []
        return ["--trace", self.trace, "--passes", passes, *shortened]


@dataclass(frozen=True)
class Program:
    """Two bash scripts, which start in the root of a new file system. The second is recorded."""

    name: str
    prepare: str
    run: str
    disk_bytes: int = 2 << 30
    refuses_root: bool = False


@dataclass(frozen=True)
class Session:
    build: Path
    scratch: Path  # Empty at the start of each part.
    workloads: list[Workload]
    quick: bool
    only: str
    saved: Path  # For what outlasts the run.
    recordings: list[Path]
    program: Program | None  # The user's own.

    def pick(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def flags(self, workload: Workload, passes: int = 1) -> list[Word]:
        return workload.flags(self.pick(None, 1000), passes)

    def replay(self, recording: Path) -> list[Word]:
        limit: list[Word] = ["--trace-limit", 1000] if self.quick else []
        return ["--trace", recording, *limit]

    def bench_command(self, *flags: Word) -> list[str]:
        return [str(word) for word in (self.build / "bin/eplog-bench", "--json", *flags)]

    def figures(self, *flags: Word) -> Figures:
        figures: Figures = json.loads(run(*self.bench_command(*flags)))
        return figures

    def bench(self, *flags: Word) -> Figures:
        figures = self.figures(*flags)
        if figures["unverified_bytes"] > 0 and "--no-verify" not in flags:
            raise Failure(f"eplog-bench {' '.join(map(str, flags))} read data that nobody wrote")
        return figures

    @contextmanager
    def background_bench(self, *flags: Word) -> Iterator[None]:
        """Runs a workload for as long as the block does."""
        command = self.bench_command("--seconds", 600, *flags)
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            try:
                yield
            finally:
                process.send_signal(signal.SIGINT)
        if process.returncode != 0:
            raise Failure(f"{' '.join(command)} ended with status {process.returncode}")

    def side_by_side(self, contenders: Mapping[str, Callable[[], Figures]]) -> dict[str, Figures]:
        """Medians of runs that take turns, so that a drift of the machine hits all alike."""
        runs: dict[str, list[Figures]] = {name: [] for name in contenders}
        for _ in range(self.pick(3, 1)):
            for name, measure in contenders.items():
                os.sync()  # Or one contender's flush could pay for what the last left unflushed.
                runs[name].append(measure())
        return {name: medians(runs[name]) for name in contenders}
