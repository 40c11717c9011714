"""A private stock tgtd on loopback, with eplog's module loaded."""

import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .arrays import Array
from .session import Failure, Session, Word, run

TARGET = "iqn.2026-01.invalid.eplog:bench-target"
# tgt's default of 8 KiB would throttle every store's large requests.
LARGE_TRANSFERS: dict[str, Word] = {
    "MaxRecvDataSegmentLength": 262144,
    "MaxXmitDataSegmentLength": 262144,
    "FirstBurstLength": 262144,
    "MaxBurstLength": 1048576,
    "InitialR2T": "No",
}


def retry(action: Callable[[], object]) -> None:
    deadline = time.monotonic() + 60
    while True:
        try:
            action()
            return
        except Failure:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def admin(mode: str, operation: str, *arguments: Word) -> str:
    return run("tgtadm", "--lld", "iscsi", "--mode", mode, "--op", operation, *arguments)


class Tgt:
    def __init__(self, session: Session, port: int, process_id: int) -> None:
        self.process_id = process_id
        self._session = session
        self._port = port
        self._luns = 0

    def add(self, store: str, path: Path, *options: Word) -> list[Word]:
        """Returns the flags that point eplog-bench at the new LUN."""
        self._luns += 1
        unit = f"--tid 1 --lun {self._luns} --bstype {store}".split()
        admin("logicalunit", "new", *unit, "--backing-store", path, *options)
        return ["--url", f"iscsi://127.0.0.1:{self._port}/{TARGET}/{self._luns}", "--destroy-data"]

    def add_null(self) -> list[Word]:
        return [*self.add("null", Path("/dev/null")), "--no-verify"]

    @contextmanager
    def serve(self, array: Array) -> Iterator[list[Word]]:
        flags = self.add("eplog", array.config)
        lun = self._luns
        retry(lambda: self._session.bench(*flags, "--reads", 100, "--requests", 1, "--no-verify"))
        yield flags
        retry(lambda: admin("logicalunit", "delete", "--tid", 1, "--lun", lun))


@contextmanager
def private_tgt(session: Session) -> Iterator[Tgt]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    log = session.scratch / "tgtd.log"
    # LD_PRELOAD splits at spaces and colons, so the module is named from within its folder.
    environment = {**os.environ, "LD_PRELOAD": "./bs_eplog.so"}
    with log.open("w") as output, subprocess.Popen(
        ["tgtd", "--foreground", "--iscsi", f"portal=127.0.0.1:{port}"],
        cwd=session.build / "lib",
        env=environment,
        stdout=output,
        stderr=output,
    ) as daemon:
        try:
            retry(lambda: admin("portal", "show"))
            # If its port was taken meanwhile, tgtd listens on every address instead.
            if admin("portal", "show").strip() != f"Portal: 127.0.0.1:{port},1":
                raise Failure(f"tgtd could not listen on 127.0.0.1:{port}")
            admin("target", "new", "--tid", 1, "--targetname", TARGET)
            for key, value in LARGE_TRANSFERS.items():
                admin("target", "update", "--tid", 1, "--name", key, "--value", value)
            admin("target", "bind", "--tid", 1, "--initiator-address", "127.0.0.1")
            yield Tgt(session, port, daemon.pid)
        except Failure as failure:
            ending = log.read_text(errors="replace").splitlines()[-10:]
            raise Failure("\n".join([str(failure), "tgtd's log ends:", *ending])) from None
        finally:
            daemon.kill()  # It ignores SIGTERM.
