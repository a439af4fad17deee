"""The peer: loads a CSV into a MergeTree table, and prints its counts. It runs in `.venv/peers`."""

import sys
from tempfile import TemporaryDirectory

from chdb.session import Session

with TemporaryDirectory() as folder, Session(folder) as session:
    # Of the layouts tried, this was the fastest. Partitions by month slow the load.
    session.query("""
        CREATE TABLE events (
            id String, time DateTime('UTC'), app LowCardinality(String),
            event LowCardinality(String), device String
        ) ENGINE MergeTree ORDER BY (app, time)
    """)
    session.query(f"""
        INSERT INTO events SELECT * FROM file('{sys.argv[1]}', CSVWithNames)
        SETTINGS date_time_input_format = 'best_effort'
    """)
    counts = session.query("""
        SELECT app, formatDateTime(toStartOfMonth(time), '%Y-%m'), uniqExact(device), uniqExact(id)
        FROM events GROUP BY app, toStartOfMonth(time)
    """)
    print(counts, end="")
