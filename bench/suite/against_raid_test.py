import unittest
from unittest import mock

from .against_raid import Pair, against_raid
from .session import Failure, Figures, Session, Word


class AgainstRaidTest(unittest.TestCase):
    def test_a_goal_is_the_most_that_the_change_may_be(self) -> None:
        pair = Pair({"pages": 60}, {"pages": 100})
        self.assertEqual(pair.cells("pages", -40), ["-40.0%", "-40%: met"])
        self.assertEqual(pair.cells("pages", -41), ["-40.0%", "-41%: **missed**"])
        self.assertEqual(pair.cells("pages", None), ["-40.0%", ""])

    def test_nothing_to_compare_with_is_an_error(self) -> None:
        with self.assertRaisesRegex(Failure, "too short"):
            Pair({"erases": 1}, {"erases": 0}).change("erases")

    def test_raid_always_has_as_much_flash_as_eplog(self) -> None:
        def bench(*flags: Word) -> Figures:
            logs = float(str(flags[flags.index("--logs") + 1]))
            return {"ssd_size_bytes": 100 - logs, "is_raid": "raid" in flags}

        pairs = against_raid(mock.Mock(Session, bench=bench))
        self.assertEqual([pair.eplog["ssd_size_bytes"] for pair in pairs], [98, 97])
        self.assertEqual([pair.raid["ssd_size_bytes"] for pair in pairs], [98, 97])
        self.assertTrue(all(pair.raid["is_raid"] and not pair.eplog["is_raid"] for pair in pairs))
