"""A FUSE file system with one file, "disk", which shows a disk image and records its writes.

    python3 -m suite.recorded_disk MOUNTPOINT IMAGE RECORDING
"""

import errno
import os
import stat
import sys

import fusepy  # type: ignore[import]

from .recording import Recorder


class RecordedDisk(fusepy.Operations):  # type: ignore[misc]
    def __init__(self, image: int, recorder: Recorder) -> None:
        self._image = image
        self._recorder = recorder

    def getattr(self, path: str, _handle: int | None = None) -> dict[str, int]:
        if path == "/":
            return {"st_mode": stat.S_IFDIR | 0o700, "st_nlink": 2}
        if path != "/disk":
            raise fusepy.FuseOSError(errno.ENOENT)
        size = os.fstat(self._image).st_size
        return {"st_mode": stat.S_IFREG | 0o600, "st_nlink": 1, "st_size": size}

    def read(self, _path: str, length: int, offset: int, _handle: int) -> bytes:
        return os.pread(self._image, length, offset)

    def write(self, _path: str, data: bytes, offset: int, _handle: int) -> int:
        self._recorder.write(offset, data)
        return len(data)

    def fsync(self, _path: str, _data_only: int, _handle: int) -> int:
        self._recorder.flush()
        return 0


def serve(mountpoint: str, image_path: str, recording: str) -> None:
    with open(image_path, "r+b") as image, open(recording, "w", encoding="ascii") as output:
        recorder = Recorder(image.fileno(), output)
        disk = RecordedDisk(image.fileno(), recorder)
        fusepy.FUSE(
            disk, mountpoint, foreground=True, nothreads=True, direct_io=True, big_writes=True
        )
        recorder.end_write()


if __name__ == "__main__":
    serve(*sys.argv[1:])
