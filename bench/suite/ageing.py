"""What random writes do to the long writes and reads that follow them, on a full LUN."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from .against_raid import LOGS
from .results import Result, Table, at_most, mib
from .session import Figures, Session

COMMANDS_GOAL = 3
STATES = {"Fresh": None, "Aged": 0, "Aged, rewritten once": 1, "Aged, rewritten 4 times": 4}


def long_writes(session: Session, logs: int, rewrites: int | None) -> Figures:
    size_mib, ageing_writes = session.pick((1330, 200000), (144, 20000))
    spare_mib = size_mib // 9  # A tenth of the LUN and its spare space together.
    work = f"--motifs --flash --logs {logs} --span {size_mib}MiB --prefill --read-back"
    work += f" --pattern sequential --block-size 1MiB --requests {spare_mib // 4}"
    if rewrites is not None:
        work += f" --age {ageing_writes} --rewrites {rewrites}"
    return session.bench(*work.split())


def commands(figures: Figures) -> float:
    return figures["ssd_read_commands"] + figures["ssd_write_commands"]


def ageing(session: Session) -> list[Result]:
    columns = ["Array", "Logs", "SSD writes", "With reads", "Against fresh", "Goal"]
    columns += ["Discarded, MiB", "Unused, MiB", "Reads of the LUN", "Against fresh"]
    table = Table("ageing", columns)
    for logs in LOGS:
        with ThreadPoolExecutor(2) as pool:
            runs = list(pool.map(partial(long_writes, session, logs), STATES.values()))
        fresh = runs[0]
        for state, figures in zip(STATES, runs):
            writes, reads = figures["ssd_write_commands"], figures["read_back_ssd_commands"]
            ratio = max(writes / fresh["ssd_write_commands"], commands(figures) / commands(fresh))
            shown, verdict = at_most(ratio, COMMANDS_GOAL)
            table.rows.append(
                [
                    state,
                    str(logs),
                    f"{writes:,.0f}",
                    f"{commands(figures):,.0f}",
                    shown,
                    verdict if state == "Aged" else "",
                    mib(figures["ssd_discarded_bytes"]),
                    mib(figures["flash_unused_bytes"]),
                    f"{reads:,.0f}",
                    f"{reads / fresh['read_back_ssd_commands']:.2f}x",
                ]
            )
    return [table]
