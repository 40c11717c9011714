import io
import os
import tempfile
import unittest

from .recording import CHUNK, ZEROS, Recorder

ONES = b"\1" * CHUNK
TWOS = b"\2" * CHUNK


class RecorderTest(unittest.TestCase):
    def setUp(self) -> None:
        file = tempfile.TemporaryFile()
        self.addCleanup(file.close)
        file.truncate(1000 * CHUNK)
        self.image = file.fileno()
        self.output = io.StringIO()

    def lines(self) -> list[str]:
        return self.output.getvalue().splitlines()

    def test_lists_the_data_that_was_there(self) -> None:
        os.pwrite(self.image, ONES + TWOS + ZEROS + ONES, 3 * CHUNK)
        os.pwrite(self.image, b"x", 1000 * CHUNK - 1)
        Recorder(self.image, self.output)
        self.assertEqual(self.lines(), ["P 3 2", "P 6 1", "P 999 1"])

    def test_tells_new_contents_from_the_same_and_from_zeros(self) -> None:
        recorder = Recorder(self.image, self.output)
        recorder.write(CHUNK, ONES * 3)
        recorder.write(CHUNK, TWOS + ONES + ZEROS)
        recorder.end_write()
        self.assertEqual(self.lines(), ["W 1 nnn", "W 1 n=z"])
        self.assertEqual(os.pread(self.image, 3 * CHUNK, CHUNK), TWOS + ONES + ZEROS)

    def test_joins_pieces_up_to_a_flush_or_a_mebibyte(self) -> None:
        recorder = Recorder(self.image, self.output)
        recorder.write(0, ONES)
        recorder.flush()
        recorder.write(CHUNK, ONES * 200)
        recorder.write(201 * CHUNK, ONES * 57)
        recorder.flush()
        self.assertEqual(self.lines(), ["W 0 n", "F", "W 1 " + "n" * 256, "W 257 n", "F"])

    def test_refuses_part_of_a_chunk(self) -> None:
        with self.assertRaises(OSError):
            Recorder(self.image, self.output).write(512, ONES)
