"""An array that is really written at the size of real drives, and one of a tenth of that size."""

from collections.abc import Callable
from dataclasses import dataclass

from .results import GIB, MIB, TIB, Result, Table, goal, mib, milliseconds
from .session import Figures, Session, Word

MEMORY_PER_TIB_GOAL = GIB // 4
FIXED_MEMORY_GOAL = 512 * MIB
RESTART_SECONDS_PER_TIB_GOAL = 1
READY_SECONDS_GOAL = 20
UNMAP_SECONDS_PER_TIB_GOAL = 30
HEARTBEAT_SECONDS_GOAL = 0.1
METADATA_SHARE_GOAL = 0.05
SMALL_CACHE_SPEED_GOAL = 0.75
EXTRA_READS_GOAL = 1

Value = Callable[[Figures], float]


@dataclass(frozen=True)
class Goal:
    text: str
    is_met: Callable[[float, float], bool]  # By a value, in an array of so many TiB.


@dataclass(frozen=True)
class Row:
    name: str
    value: Value
    show: Callable[[float], str]
    goal: Goal | None = None  # It must be met at both sizes.


def figure(key: str) -> Value:
    return lambda figures: figures[key]


def quotient(above: str, below: str) -> Value:
    return lambda figures: figures[above] / figures[below]


def in_seconds(time: float) -> str:
    return f"{time:,.2f} s"


def in_mib(size: float) -> str:
    return f"{mib(size)} MiB"


def peak_memory(figures: Figures) -> float:
    """Of every phase but the one that caches the whole map."""
    return max(
        size
        for key, size in figures.items()
        if key.endswith("_peak_memory_bytes") and not key.startswith(("whole_cache", "empty"))
    )


def cost_rows() -> list[Row]:
    memory = Goal(
        "≤ 512 MiB + 256 MiB a TiB",
        lambda size, tib: size <= FIXED_MEMORY_GOAL + MEMORY_PER_TIB_GOAL * tib,
    )
    metadata = Goal(f"< {METADATA_SHARE_GOAL:.0%}", lambda share, _: share < METADATA_SHARE_GOAL)
    ready = Goal(f"≤ {READY_SECONDS_GOAL} s", lambda time, _: time <= READY_SECONDS_GOAL)
    unmap = Goal(
        f"≤ {UNMAP_SECONDS_PER_TIB_GOAL} s a TiB",
        lambda time, tib: time <= UNMAP_SECONDS_PER_TIB_GOAL * tib,
    )
    heartbeat = Goal("< 100 ms", lambda time, _: time < HEARTBEAT_SECONDS_GOAL)
    share = quotient("later_ssd_metadata_bytes", "later_ssd_written_bytes")
    return [
        Row("Cache for the map", figure("map_cache_bytes"), in_mib),
        Row("Memory at its peak", peak_memory, in_mib, memory),
        Row("Memory once settled", figure("settled_memory_bytes"), in_mib, memory),
        Row("Metadata in SSD writes", share, "{:.1%}".format, metadata),
        Row("Restart after a clean stop", figure("clean_restart_seconds"), in_seconds, ready),
        Row("Its CPU time", figure("clean_restart_cpu_seconds"), in_seconds),
        Row("Restart after a crash", figure("crash_restart_seconds"), in_seconds, ready),
        Row("Its CPU time", figure("crash_restart_cpu_seconds"), in_seconds),
        Row("Its log, on each device", figure("crash_log_used_bytes"), in_mib),
        Row("UNMAP, until committed", figure("unmap_seconds"), in_seconds, unmap),
        Row("The heartbeat's worst wait", figure("heartbeat_max_seconds"), milliseconds, heartbeat),
    ]


def speed_rows(name: str, key: str, wanted: Goal | None) -> list[Row]:
    whole, small = (
        quotient(f"{cache}_cache_{key}_requests", f"{cache}_cache_{key}_seconds")
        for cache in ("whole", "small")
    )
    return [
        Row(f"{name}, whole map cached", whole, "{:,.0f} IOPS".format),
        Row("With a twentieth", lambda run: small(run) / whole(run), "{:.2f}x".format, wanted),
    ]


def cache_rows() -> list[Row]:
    zipf = Goal(f"≥ {SMALL_CACHE_SPEED_GOAL}x", lambda ratio, _: ratio >= SMALL_CACHE_SPEED_GOAL)
    extra = Goal(f"≤ {EXTRA_READS_GOAL}", lambda reads, _: reads <= EXTRA_READS_GOAL)
    whole, small = (
        quotient(f"{cache}_reads_instant_device_reads", f"{cache}_reads_instant_requests")
        for cache in ("whole_cache", "small_cache")
    )
    return [
        *speed_rows("Zipf writes, instant drives", "zipf_instant", zipf),
        *speed_rows("Zipf writes, modelled drives", "zipf_modelled", zipf),
        *speed_rows("Random reads, instant drives", "reads_instant", None),
        *speed_rows("Random reads, modelled drives", "reads_modelled", None),
        Row("Device reads for each, whole map cached", whole, "{:.2f}".format),
        Row("More with a twentieth", lambda run: small(run) - whole(run), "{:+.2f}".format, extra),
    ]


def at_both_sizes(name: str, rows: list[Row], runs: list[Figures]) -> Table:
    sizes = [f"{run['size_bytes'] / GIB:,.1f} GiB" for run in runs]
    table = Table(name, ["Written and aged", *sizes, "Goal"])
    for row in rows:
        verdict = ""
        if row.goal:
            met = [row.goal.is_met(row.value(run), run["size_bytes"] / TIB) for run in runs]
            verdict = goal(row.goal.text, all(met))
        table.rows.append([row.name, *(row.show(row.value(run)) for run in runs), verdict])
    return table


def restarts(small: Figures, large: Figures) -> Table:
    table = Table("life-restarts", ["Restart", "Measured", "Goal"])
    more_tib = (large["size_bytes"] - small["size_bytes"]) / TIB
    for name, key in [("clean stop", "clean_restart_seconds"), ("crash", "crash_restart_seconds")]:
        time = (large[key] - small[key]) / more_tib
        wanted = goal(f"≤ {RESTART_SECONDS_PER_TIB_GOAL} s", time <= RESTART_SECONDS_PER_TIB_GOAL)
        table.rows.append([f"After a {name}, more for each TiB", in_seconds(time), wanted])
    empty = in_seconds(large["empty_crash_restart_cpu_seconds"])
    table.rows.append(["CPU time after a crash, empty 200 GiB members", empty, ""])
    return table


def life(session: Session) -> list[Result]:
    size = session.pick(TIB, 2 * GIB)
    flags: list[Word] = ["--seconds", 0.5, "--ageing-writes", 100000] if session.quick else []
    runs = [session.figures("life", "--size", each, *flags) for each in (size // 10, size)]
    return [
        at_both_sizes("life", cost_rows(), runs),
        restarts(*runs),
        at_both_sizes("life-cache", cache_rows(), runs),
    ]


def third_log(session: Session) -> list[Result]:
    size = session.pick(128 * GIB, 2 * GIB)
    columns = ["Written", "On each log, MiB", "Restart after a crash", "Goal", "Memory"]
    table = Table("third-log", columns)
    briefly = "--ageing-writes 100000 --seconds 0.1".split()
    run = session.figures("life", "--size", size, "--logs", 3, *briefly)
    time = run["crash_restart_seconds"]
    ready = goal(f"≤ {READY_SECONDS_GOAL} s", time <= READY_SECONDS_GOAL)
    log = mib(run["crash_log_used_bytes"])
    table.rows.append([f"{size // GIB} GiB", log, in_seconds(time), ready, in_mib(peak_memory(run))])
    return [table]
