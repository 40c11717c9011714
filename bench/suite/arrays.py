"""(6+2) arrays with two log devices, on files and loop devices of the suite's own making."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .results import GIB, MIB
from .session import Session, Word, run

DATA_SSDS = 6
PARITY = 2
SSDS = DATA_SSDS + PARITY
DEFAULT_SPARE_PERCENT = 10
# On drives of a real size, the default holds far more than one commit's worth of writes. A tiny
# volume needs this share to commit as seldom.
SPARE_PERCENT = 50


def ssd_bytes_for(size: int, spare_percent: int = SPARE_PERCENT) -> int:
    """With some room for metadata."""
    return (size * 105 // (100 - spare_percent) // DATA_SSDS // MIB + 32) * MIB


def sparse_file(path: Path, size: int) -> Path:
    with path.open("wb") as file:
        file.truncate(size)
    return path


def written_file(path: Path, size: int) -> Path:
    """Every block is written, so that no measurement pays for the file system's allocation."""
    how = f"bs=8M count={size} iflag=count_bytes oflag=direct conv=fsync"
    run("dd", "if=/dev/zero", f"of={path}", *how.split())
    return path


@contextmanager
def loop_device(file: Path, *flags: Word) -> Iterator[Path]:
    device = Path(run("losetup", "--find", "--show", *flags, file).strip())
    try:
        yield device
    finally:
        run("losetup", "--detach", device)


@dataclass
class Array:
    session: Session
    size: int
    ssds: Sequence[Path]
    logs: Sequence[Path]
    spare_percent: int = SPARE_PERCENT
    name: str = "bench"

    @classmethod
    def on_written_files(
        cls,
        session: Session,
        size: int,
        spare_percent: int = SPARE_PERCENT,
        logs: Sequence[Path] | None = None,
        name: str = "bench",
    ) -> "Array":
        def file(member: str, file_bytes: int) -> Path:
            return written_file(session.scratch / f"{name}-{member}", file_bytes)

        ssds = [file(f"ssd{index}", ssd_bytes_for(size, spare_percent)) for index in range(SSDS)]
        logs = logs or [file(f"log{index}", min(size // 2, 2 * GIB)) for index in range(PARITY)]
        array = cls(session, size, ssds, logs, spare_percent, name)
        array.configure()
        session.bench(*array.flags(), "--prefill", "--requests", 0)
        return array

    @property
    def config(self) -> Path:
        return self.session.scratch / f"{self.name}.conf"

    def configure(
        self, mode: str = "write-back", automatic_commits: bool = True, flush: str = "full"
    ) -> None:
        # A discard would punch a hole in a file, which then is no longer fully written.
        lines = [
            "[array]",
            f"name = {self.name}",
            f"parity = {PARITY}",
            f"size = {self.size}",
            f"spare = {self.spare_percent}%",
            "discard = no",
            "[ssd]",
            *(f'device = "{path}"' for path in self.ssds),
            "[log]",
            *(f'device = "{path}"' for path in self.logs),
            "[cache]",
            f"mode = {mode}",
            f"flush = {flush}",
        ]
        if not automatic_commits:
            lines += ["[commit]", "write_count = 0", "idle = 0"]
        self.config.write_text("\n".join(lines) + "\n")

    def flags(self) -> list[Word]:
        """For eplog-bench."""
        return ["--config", self.config, "--destroy-data"]

    def control(self, command: str, *arguments: Word) -> str:
        return run(self.session.build / "bin/eplogctl", command, self.config, *arguments)

    def status(self) -> Any:
        return json.loads(self.control("status", "--json"))

    def commits(self) -> int:
        return int(sum(self.status()["commits"].values()))
