"""HTTP batches of 500, committed before the reply, against a view that stores them unchecked."""

import sys
from contextlib import closing
from http.client import HTTPConnection
from itertools import count
from pathlib import Path

from benchmarks.load import FIRST
from benchmarks.measuring import medians, report, require_equal, timed
from benchmarks.sending import cloud_events, post, post_to_segment, segment_batch
from benchmarks.sites import figures, new_site
from benchmarks.trickle import WHEN
from config.processes import is_listening
from tests.processes import eventually, free_port, kill
from tests.servers import DurablePostgreSQL, running

SIZE, BATCHES, ROUNDS = 500, 100, 7


def run(folder: Path) -> None:
    measure("SQLite", folder / "sqlite")
    with running(DurablePostgreSQL) as database:
        measure("PostgreSQL", folder / "postgresql", DATABASE_URL=database.url)


def measure(name: str, folder: Path, **variables: str) -> None:
    site, port = new_site(folder, FIRST, FIRST, **variables), free_port()
    site.run("add_app", "shop", "--org", "acme")
    key = site.run("create_key", "--org", "acme", "--app", "shop").stdout.strip()
    gunicorn = [sys.executable, "-m", "gunicorn", "--threads=8", "--no-control-socket"]
    server = site.start(*gunicorn, f"--bind=127.0.0.1:{port}", "benchmarks.bare")
    numbers = count(step=SIZE)

    def send(path: str) -> float:
        firsts = [next(numbers) for _ in range(BATCHES)]
        bodies = [cloud_events(range(first, first + SIZE), WHEN) for first in firsts]
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            return timed(lambda: [post(connection, key, body, path) for body in bodies]) / BATCHES

    def send_to_segment() -> float:
        firsts = [next(numbers) for _ in range(BATCHES)]
        bodies = [segment_batch(range(first, first + SIZE), WHEN) for first in firsts]
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            return timed(lambda: [post_to_segment(connection, key, b) for b in bodies]) / BATCHES

    try:
        eventually(lambda: is_listening(port))
        ours, bare, segment = medians(
            ROUNDS, lambda: send("/api/v1/events"), lambda: send("/bare"), send_to_segment
        )
    finally:
        kill(server)
    sent = 2 * SIZE * BATCHES * ROUNDS
    counting = timed(lambda: site.run("run_daily"))
    require_equal(set(figures(site).values()), {sent})
    report(f"{name}, share of the bare view's rate", bare, ours, least=1 / 3)
    report(f"{name}, Segment's share of that rate", ours, segment, least=1 / 2)
    print(f"    {SIZE / ours:,.0f} events a second in; {sent / counting:,.0f} filed and counted")
