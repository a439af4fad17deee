"""The peer, kept running: for each CSV path on its input, it inserts the file and counts again.

It answers with the seconds that took, and the counts. It runs in `.venv/peers`.
"""

import sys
from tempfile import TemporaryDirectory
from time import perf_counter

from chdb.session import Session

with TemporaryDirectory() as folder, Session(folder) as session:
    session.query("""
        CREATE TABLE events (
            id String, time DateTime('UTC'), app LowCardinality(String),
            event LowCardinality(String), device String
        ) ENGINE MergeTree ORDER BY (app, time)
    """)
    for path in sys.stdin:
        start = perf_counter()
        session.query(f"""
            INSERT INTO events SELECT * FROM file('{path.strip()}', CSVWithNames)
            SETTINGS date_time_input_format = 'best_effort'
        """)
        counts = session.query("SELECT uniqExact(device), uniqExact(id) FROM events")
        print(f"{perf_counter() - start},{counts}".strip(), flush=True)
