"""Real programs, recorded on this machine and then replayed."""

from .pages import COLUMNS, row
from .record import record
from .results import Result, Table
from .session import Program, Session, Word

# The server listens only on a socket in a folder that nobody else may enter.
POSTGRES = """
unset "${!PG@}"
PATH=$(printf '%s\\n' /usr/lib/postgresql/*/bin | sort -V | tail -1):$PATH
export LC_ALL=C PGHOST=$PWD PGDATA=$PWD/data PGDATABASE=postgres
[[ -d data ]] || initdb --no-sync --auth=peer
trap 'pg_ctl stop --mode=fast' EXIT
pg_ctl start --wait --log=/dev/null \\
  --options="-c listen_addresses= -c unix_socket_directories='$PWD' -c checkpoint_timeout=30s"
"""


def pgbench(scale: int, transactions: int) -> Program:
    return Program(
        f"pgbench, scale {scale}",
        f"{POSTGRES}\nlog=$(pgbench --initialize --quiet --scale={scale} 2>&1) ||"
        ' { echo "$log" >&2; false; }',
        f"{POSTGRES}\npgbench --no-vacuum --transactions={transactions}",
        refuses_root=True,
    )


def sqlite(rows: int, updates: int) -> Program:
    fill = f"""
        PRAGMA journal_mode = WAL;
        CREATE TABLE item (id INTEGER PRIMARY KEY, rank INTEGER, body BLOB);
        INSERT INTO item SELECT value, random(), randomblob(200) FROM generate_series(1, {rows});
        CREATE INDEX by_rank ON item (rank);"""
    statements = f"""
        SELECT 'PRAGMA synchronous = FULL;';
        SELECT 'UPDATE item SET rank = random(), body = randomblob(200) WHERE id = '
            || (1 + abs(random() % {rows})) || ';' FROM generate_series(1, {updates});"""
    shell = "sqlite3 -init /dev/null -bail"
    return Program(
        f"SQLite, {rows:,} rows",
        f'{shell} items.db "{fill}"',
        f'{shell} :memory: "{statements}" | {shell} items.db',
    )


def programs(session: Session) -> list[Result]:
    chosen = {
        "pgbench": pgbench(*session.pick((20, 15000), (1, 300))),
        "sqlite": sqlite(*session.pick((200000, 10000), (5000, 300))),
    }
    if session.program:
        chosen = {"program": session.program}
    table = Table("programs", [column for column in COLUMNS if column != "Goal"])
    for stem, program in chosen.items():
        recording = session.saved / f"{stem}.app"
        record(program, session.scratch, recording)
        print(f"Recorded {recording}", flush=True)
        full_lun: list[Word] = ["--span", program.disk_bytes, "--prefill"]
        cells = row(session, program.name, *session.replay(recording), *full_lun)
        table.rows.append([cell for cell, column in zip(cells, COLUMNS) if column != "Goal"])
    return [table]
