"""The engine alone, on RAM, beside what iSCSI can carry."""

from functools import partial

from .arrays import SPARE_PERCENT
from .iscsi import speed
from .results import MIB, Result, Table, at_least
from .session import Session, rate
from .tgt import private_tgt


def engine(session: Session) -> list[Result]:
    size, seconds = session.pick((512 * MIB, 1.5), (128 * MIB, 0.5))
    ram = f"--preallocate --prefill --spare {SPARE_PERCENT} --log-size {size // 2}".split()
    table = Table("engine", ["Workload", "Engine on RAM", "Commits", "Null store", "Ratio", "Goal"])
    with private_tgt(session, {}) as tgt:
        null = tgt.add_null()
        for pattern in ("zipf", "uniform"):
            work = f"--pattern {pattern} --depth 32 --span {size} --seconds {seconds}".split()
            bench = partial(session.bench, *work)
            alone, ceiling = session.side_by_side(
                {"engine": partial(bench, *ram), "null": partial(bench, *null)}
            ).values()
            name = f"4 KiB {pattern.replace('zipf', 'Zipf')} writes"
            ratio = at_least(rate(alone) / rate(ceiling), 4)
            table.rows.append(
                [name, speed(alone), f"{alone['commits']:.0f}", speed(ceiling), *ratio]
            )
    return [table]
