"""eplog's two schemes beside conventional RAID and HPDA, on the LDM paper's four-member array."""

from .paper import on_model
from .results import OF_RAID, Chart, Result, Table, goal, mib, milliseconds
from .session import Figures, Session, Word

SCHEMES = {"RAID": "raid", "elastic": "elastic", "mirror": "mirror", "HPDA": "hpda"}
ENDLESS_PASSES = 10**6
REBUILD = "--fail-ssds 1 --rebuild under-load --read-back"


def response_time(figures: Figures) -> str:
    total = sum(
        figures[f"{kind}_count"] * figures.get(f"{kind}_mean_seconds", 0)
        for kind in ("read", "write")
    )
    return milliseconds(total / max(figures["requests"], 1))


def schemes(session: Session) -> list[Result]:
    columns = ["Trace", "Scheme", "SSD writes, MiB", "Goal", "Mean response"]
    table = Table("schemes", [*columns, "Rebuild under load", "Mean response meanwhile"])
    chart = Chart("schemes", "Bytes written to the SSDs, by scheme", OF_RAID, [*SCHEMES])
    limit = session.pick(2500, 200)
    for workload in session.workloads:
        written: dict[str, float] = {}
        for name, scheme in SCHEMES.items():
            array: list[Word] = ["--scheme", scheme, "--data", 3, "--parity", 1]
            array += ["--trace-reads"] if workload.trace else ["--reads", 30]
            healthy = on_model(session, *array, *workload.flags(limit))
            endless = workload.flags(limit, ENDLESS_PASSES)
            rebuilding = on_model(session, *array, *endless, *REBUILD.split())
            size = written[name] = healthy["ssd_written_bytes"]
            wanted = goal("≤ elastic", size <= written["elastic"]) if name == "mirror" else ""
            repair = [f"{rebuilding['rebuild_seconds']:.2f} s", response_time(rebuilding)]
            cells = [workload.name, name, mib(size), wanted, response_time(healthy)]
            table.rows.append([*cells, *repair])
        chart.groups[workload.name] = [100 * size / written["RAID"] for size in written.values()]
    return [table, chart]
