"""The key-value store: the EPLog paper's experiment 6, and the memory that a key takes."""

from itertools import product

from .paper import SCHEMES
from .results import Chart, Result, Table
from .session import Failure, Session, rate

MIXES = {"updates": 0, "half reads": 50}
# Enough that no scheme has to commit, and no more: taking the RAM is much of a run's time.
DRIVES = "--timed --preallocate --spare 20 --log-size 48MiB"


def experiment_6(session: Session, kib: int, mix: str) -> Chart:
    pairs, requests = session.pick((20000, 2000), (2000, 100))
    name = f"experiment-6-{kib}k-{mix.replace(' ', '-')}"
    title = f"Experiment 6: {kib} KiB pairs, {mix}"
    chart = Chart(name, title, "requests per second, one at a time", [*SCHEMES])
    store = f"--block-size {kib}KiB --span {pairs * kib}KiB"
    work = f"--pattern zipf --reads {MIXES[mix]} --requests {requests}"
    for cached in session.pick((0, 25, 50, 75, 100), (25,)):
        runs = [
            session.bench(*f"{DRIVES} --kv {cached} {store} {work} {scheme}".split())
            for scheme in SCHEMES.values()
        ]
        if any(figures["commits"] > 0 for figures in runs):
            raise Failure(f"in {name}, a scheme ran short of space and had to commit")
        chart.groups[f"{cached}% cached"] = [rate(figures) for figures in runs]
    return chart


def memory(session: Session) -> Table:
    # On a plain drive whose RAM is taken beforehand, all growth is the store's own.
    drive = "--scheme plain --data 1 --parity 1 --logs 0 --spare 1 --preallocate"
    # The hash table doubles between these two, so they are its best case and its worst.
    full, doubled = session.pick((950_000, 1_050_000), (29_000, 33_000))
    table = Table("kv-memory", ["Keys", "Cached", "Bytes for each key", "At the peak"])
    for keys, cached in [(full, 0), (doubled, 0), (doubled, 100)]:
        store = f"--kv {cached} --block-size 512 --span {keys * 512} --requests 0"
        figures = session.bench(*f"{drive} {store}".split())
        each = [figures[key] / keys for key in ("load_memory_bytes", "load_peak_memory_bytes")]
        table.rows.append([f"{keys:,}", f"{cached}%", *(f"{size:.0f}" for size in each)])
    return table


def kv(session: Session) -> list[Result]:
    charts = [experiment_6(session, kib, mix) for kib, mix in product((4, 8), MIXES)]
    return [*charts, memory(session)]
