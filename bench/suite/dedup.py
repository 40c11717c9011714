"""What deduplication saves and costs, on the DA-RAID paper's (3+1) array."""

from functools import partial

from .results import MIB, Result, Table, at_least, goal, mib
from .session import Figures, Session, Word, rate

SSDS = 4
SAVING_GOALS = {25: 20, 50: 40}  # In percent, by the share of duplicates.
GAP_GOAL = 1.5
SPEED_GOAL = 0.7
SHARES = "82 6 6 6"


def one_pass(session: Session, span: str, block: str, depth: int, *flags: Word) -> Figures:
    array = f"--data {SSDS - 1} --parity 1 --log-size 256MiB"
    work = f"--pattern sequential --span {span} --block-size {block} --depth {depth}"
    return session.bench(*array.split(), *work.split(), *flags)


def dedup_wear(session: Session) -> list[Result]:
    columns = ["Writes", "Duplicates", "Shares", "Plain, MiB", "dedup, MiB", "Change", "Goal"]
    table = Table("dedup-wear", [*columns, "Gap", "Goal"])
    span = session.pick("256MiB", "32MiB")
    cases = [("1MiB", 4, ""), ("1MiB", 4, SHARES), ("128KiB", 1, ""), ("4KiB", 1, "")]
    for block, depth, shares in cases:
        for percent in (0, *SAVING_GOALS):
            flags: list[Word] = ["--duplicates", percent, "--read-back"]
            flags += ["--shares", *shares.split()] if shares else []
            plain = one_pass(session, span, block, depth, *flags)["ssd_written_bytes"]
            figures = one_pass(session, span, block, depth, *flags, "--dedup")
            saved = 100 * (1 - figures["ssd_written_bytes"] / plain)
            each = [figures[f"ssd{index}_written_bytes"] for index in range(SSDS)]
            wanted = None if block == "4KiB" else SAVING_GOALS.get(percent)
            table.rows.append(
                [
                    f"{block}, {depth} at a time",
                    f"{percent}%",
                    shares or "even",
                    mib(plain),
                    mib(figures["ssd_written_bytes"]),
                    f"{-saved:+.1f}%",
                    "" if wanted is None else goal(f"-{wanted}%", saved >= wanted),
                    *at_least(max(each) / min(each), GAP_GOAL if shares and percent else None),
                ]
            )
    return [table]


def dedup_speed(session: Session) -> list[Result]:
    table = Table("dedup-speed", ["Writes", "Plain, MiB/s", "dedup, MiB/s", "Ratio", "Goal"])
    span = session.pick("512MiB", "32MiB")
    for block, depth in (("1MiB", 4), ("128KiB", 8), ("4KiB", 32)):
        measure = partial(one_pass, session, span, block, depth, "--preallocate")
        runs = session.side_by_side({"plain": measure, "dedup": partial(measure, "--dedup")})
        plain, dedup = (rate(runs[name], "write_bytes") / MIB for name in ("plain", "dedup"))
        cells = [f"{block}, {depth} at a time", f"{plain:,.0f}", f"{dedup:,.0f}"]
        table.rows.append([*cells, *at_least(dedup / plain, SPEED_GOAL)])
    return [table]
