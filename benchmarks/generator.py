"""Seeded events: the same arguments always give the same file."""

from datetime import date
from pathlib import Path

import duckdb

SEED = 1
NAMES = ("open", "view", "search", "add_to_cart", "purchase")


def write_events(
    path: Path,
    rows: int,
    first: date,
    days: int,
    *,
    apps: int = 3,
    devices: int = 1_000_000,
    offset: int = 0,
) -> Path:
    """CSV in no order, with UUID ids and devices. One row in 50 repeats another.

    Any device may use any app. Files whose `offset`s lie `rows` apart share no id.
    """
    with duckdb.connect(config={"temp_directory": str(path.with_suffix(".spill"))}) as database:
        database.execute(f"""
            SET enable_progress_bar = false;
            CREATE MACRO draw(n, what, below) AS (hash(hash(n, what), {SEED}) % below)::BIGINT;
            CREATE MACRO uuid_of(n, what) AS md5(what || {SEED} || '-' || n)::UUID;
        """)
        database.execute(
            f"""
            COPY (
                SELECT uuid_of(n, 'id') AS id,
                    strftime(
                        $first::TIMESTAMP + to_seconds(draw(n, 'time', {days * 86400})),
                        '%Y-%m-%dT%H:%M:%SZ'
                    ) AS time,
                    'app-' || draw(n, 'app', {apps}) AS app,
                    {list(NAMES)}[1 + draw(n, 'event', {len(NAMES)})] AS event,
                    uuid_of(draw(n, 'device', {devices}), 'device') AS device
                FROM (
                    SELECT {offset}
                        + if(i % 50 = 49, draw(i, 'twin', i) // 50 * 50 + i // 50 % 49, i)
                    FROM range({rows}) AS _ (i)
                ) AS _ (n)
            ) TO $path (HEADER)
            """,
            {"first": first, "path": str(path)},
        )
    return path
