"""Runs a program on ext4, on a loop device that records what it is asked to write."""

import os
import pwd
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .arrays import loop_device, sparse_file
from .recording import CHUNK
from .session import Failure, Program, run

MOUNT_SECONDS = 120  # The recorder first reads the whole image.


@contextmanager
def mounted(file: Path, folder: Path) -> Iterator[None]:
    with loop_device(file, "--sector-size", CHUNK) as device:
        run("mount", "-t", "ext4", device, folder)
        try:
            yield
        finally:
            try:
                run("umount", folder)
            except Failure as busy:
                run("umount", "--lazy", folder)
                raise Failure("the program left a process that still uses its files") from busy


@contextmanager
def recorded_disk(image: Path, folder: Path, recording: Path) -> Iterator[Path]:
    command = [sys.executable, "-B", "-m", f"{__package__}.recorded_disk"]
    command += map(str, (folder, image, recording))
    # In a session of its own, so that Ctrl-C does not take the disk from under ext4.
    server = subprocess.Popen(command, start_new_session=True)
    try:
        deadline = time.monotonic() + MOUNT_SECONDS
        while not folder.is_mount():
            if server.poll() is not None or time.monotonic() > deadline:
                raise Failure("the recorder did not start; it needs /dev/fuse")
            time.sleep(0.05)
        yield folder / "disk"
    finally:
        if folder.is_mount():
            run("umount", "--lazy", folder)  # The loop device may not have let go yet.
        else:
            server.terminate()
    if server.wait() != 0:
        raise Failure(f"the recorder ended with status {server.returncode}")


def account_for(program: Program) -> pwd.struct_passwd:
    """Whoever called sudo."""
    account = pwd.getpwuid(int(os.environ.get("SUDO_UID", os.getuid())))
    return pwd.getpwnam("nobody") if account.pw_uid == 0 and program.refuses_root else account


def run_script(program: Program, script: str, folder: Path) -> None:
    account = account_for(program)
    os.chown(folder, account.pw_uid, account.pw_gid)
    folder.chmod(0o700)
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", script],
        cwd=folder,
        user=account.pw_uid,
        group=account.pw_gid,
        extra_groups=[],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        check=False,
    )
    if done.returncode != 0:
        raise Failure(f"{program.name} ended with status {done.returncode}")


def record(program: Program, scratch: Path, recording: Path) -> None:
    """The recording ends with the unmounting, so it includes the writes that were put off."""
    image = sparse_file(scratch / "image", program.disk_bytes)
    files, fuse, unfinished = scratch / "files", scratch / "fuse", scratch / "recording"
    files.mkdir(exist_ok=True)
    fuse.mkdir(exist_ok=True)
    scratch.chmod(0o711)
    # Or the kernel would zero the inode tables during the recording.
    eager = "lazy_itable_init=0,lazy_journal_init=0"
    run("mkfs.ext4", "-q", "-b", CHUNK, "-E", eager, image)
    with mounted(image, files):
        run_script(program, program.prepare, files)
    with recorded_disk(image, fuse, unfinished) as disk, mounted(disk, files):
        run_script(program, program.run, files)
    run("e2fsck", "-fn", image)  # A disk that lost or misplaced writes must not pass.
    shutil.move(unfinished, recording)
