"""Private instances of stock tgtd on loopback, with or without eplog's module."""

import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from .arrays import Array
from .results import GIB, MIB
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
# LD_PRELOAD splits at spaces and colons, so the module is named from within its folder.
WITH_MODULE = {"LD_PRELOAD": "./bs_eplog.so"}
# malloc keeps freed buffers as the module does, so that none is faulted in afresh.
TUNED_MALLOC = {"MALLOC_MMAP_THRESHOLD_": str(32 * MIB), "MALLOC_TRIM_THRESHOLD_": str(GIB)}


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


class Tgt:
    def __init__(self, session: Session, port: int, control_socket: Path, process_id: int) -> None:
        self.process_id = process_id
        self._session = session
        self._port = port
        self._control_socket = control_socket
        self._luns = 0

    def admin(self, mode: str, operation: str, *arguments: Word) -> str:
        tgtadm = ["env", f"TGT_IPC_SOCKET={self._control_socket}", "tgtadm", "--lld", "iscsi"]
        return run(*tgtadm, "--mode", mode, "--op", operation, *arguments)

    def add(self, store: str, path: Path, *options: Word) -> list[Word]:
        """Returns the flags that point eplog-bench at the new LUN."""
        self._luns += 1
        unit = f"--tid 1 --lun {self._luns} --bstype {store}".split()
        self.admin("logicalunit", "new", *unit, "--backing-store", path, *options)
        return ["--url", f"iscsi://127.0.0.1:{self._port}/{TARGET}/{self._luns}", "--destroy-data"]

    def add_null(self) -> list[Word]:
        return [*self.add("null", Path("/dev/null")), "--no-verify"]

    @contextmanager
    def serve(self, array: Array) -> Iterator[list[Word]]:
        flags = self.add("eplog", array.config)
        lun = self._luns
        retry(lambda: self._session.bench(*flags, "--reads", 100, "--requests", 1, "--no-verify"))
        yield flags
        retry(lambda: self.admin("logicalunit", "delete", "--tid", 1, "--lun", lun))


@contextmanager
def private_tgt(session: Session, variables: Mapping[str, str] = WITH_MODULE) -> Iterator[Tgt]:
    """Only `variables` preload anything or tune malloc. Several may run at once."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    folder = Path(tempfile.mkdtemp(prefix="tgt", dir=session.scratch))
    log, control_socket = folder / "log", folder / "s"
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("LD_PRELOAD", "MALLOC_", "GLIBC_TUNABLES"))
    }
    environment = {**inherited, **variables, "TGT_IPC_SOCKET": str(control_socket)}
    with log.open("w") as output, subprocess.Popen(
        ["tgtd", "--foreground", "--iscsi", f"portal=127.0.0.1:{port}"],
        cwd=session.build / "lib",
        env=environment,
        stdout=output,
        stderr=output,
    ) as daemon:
        tgt = Tgt(session, port, control_socket, daemon.pid)
        try:
            retry(lambda: tgt.admin("portal", "show"))
            # If its port was taken meanwhile, tgtd listens on every address instead.
            if tgt.admin("portal", "show").strip() != f"Portal: 127.0.0.1:{port},1":
                raise Failure(f"tgtd could not listen on 127.0.0.1:{port}")
            loaded = "bs_eplog" in Path(f"/proc/{daemon.pid}/maps").read_text()
            if loaded and "LD_PRELOAD" not in variables:
                raise Failure("every tgtd loads the installed eplog, so none is stock: remove it")
            tgt.admin("target", "new", "--tid", 1, "--targetname", TARGET)
            for key, value in LARGE_TRANSFERS.items():
                tgt.admin("target", "update", "--tid", 1, "--name", key, "--value", value)
            tgt.admin("target", "bind", "--tid", 1, "--initiator-address", "127.0.0.1")
            yield tgt
        except Failure as failure:
            ending = log.read_text(errors="replace").splitlines()[-10:]
            raise Failure("\n".join([str(failure), "tgtd's log ends:", *ending])) from None
        finally:
            daemon.kill()  # It ignores SIGTERM.
