"""Writes the recordings that eplog-bench replays. bench/workload/recording.h has their format."""

import errno
import itertools
import os
from collections.abc import Iterator
from typing import TextIO

CHUNK = 4096
ZEROS = bytes(CHUNK)
MAX_WRITE_CHUNKS = 256


def letter(old: bytes, new: bytes) -> str:
    if new == ZEROS:
        return "z"
    return "=" if new == old else "n"


def filled_chunks(image: int) -> Iterator[int]:
    """The numbers of those that are not zeros."""
    end = 0
    while True:
        try:
            start = os.lseek(image, end, os.SEEK_DATA)
        except OSError as error:
            if error.errno == errno.ENXIO:
                return
            raise
        end = -(-os.lseek(image, start, os.SEEK_HOLE) // CHUNK) * CHUNK
        for chunk in range(start // CHUNK, end // CHUNK):
            if os.pread(image, CHUNK, chunk * CHUNK) != ZEROS:
                yield chunk


class Recorder:
    """Applies writes to a disk image, and describes them and what the image held at first.

    A write that continues the last one joins it, because the kernel and FUSE cut long writes into
    pieces. Left apart, they would charge RAID for parity that it does not write.
    """

    def __init__(self, image: int, output: TextIO) -> None:
        self._image = image
        self._output = output
        self._first = 0
        self._letters = ""
        runs = itertools.groupby(enumerate(filled_chunks(image)), lambda pair: pair[1] - pair[0])
        for _, run in runs:
            chunks = [chunk for _, chunk in run]
            output.write(f"P {chunks[0]} {len(chunks)}\n")

    def write(self, offset: int, data: bytes) -> None:
        if offset % CHUNK or len(data) % CHUNK:
            raise OSError(errno.EINVAL, "a write must be whole chunks")
        old = os.pread(self._image, len(data), offset)
        if os.pwrite(self._image, data, offset) != len(data):
            raise OSError(errno.ENOSPC, "the disk image cannot grow")
        for at in range(0, len(data), CHUNK):
            chunk = (offset + at) // CHUNK
            if chunk != self._first + len(self._letters) or len(self._letters) == MAX_WRITE_CHUNKS:
                self.end_write()
                self._first = chunk
            self._letters += letter(old[at : at + CHUNK], data[at : at + CHUNK])

    def flush(self) -> None:
        self.end_write()
        self._output.write("F\n")

    def end_write(self) -> None:
        if self._letters:
            self._output.write(f"W {self._first} {self._letters}\n")
        self._first += len(self._letters)
        self._letters = ""
