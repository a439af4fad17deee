"""Draining 20 organizations' counts on PostgreSQL and Redis, with single-threaded workers."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg

from benchmarks.generator import write_events
from benchmarks.load import FIRST
from benchmarks.measuring import medians, report, require_equal, timed
from benchmarks.sites import new_site, plain_count
from tests.processes import Site, eventually, kill
from tests.servers import DurablePostgreSQL, Redis, running

NAMES = [f"customer-{n}" for n in range(20)]
WORKER = [sys.executable, "-m", "celery", "--app=config", "worker", "--pool=solo", "-lINFO"]
WAKE = "from usage import tasks; tasks.dispatch_counts()"
MARKS = "SELECT FROM usage_recountrequest"
MARK = """
    DELETE FROM usage_dailyusage;
    INSERT INTO usage_recountrequest (app_id, month, cause_code, created_at, claimed)
    SELECT DISTINCT app_id, month, 'verify', now(), false FROM usage_eventfile
"""
FIGURES = """
    SELECT code, app.name, to_char(month, 'YYYY-MM'), sum(day::bigint)
    FROM usage_dailyusage, jsonb_array_elements_text(days) AS day,
        plans_meter AS meter, accounts_app AS app
    WHERE meter.id = meter_id AND app.id = app_id GROUP BY 1, 2, 3
"""


def wait_for_none(database: psycopg.Connection, rows: str) -> None:
    eventually(lambda: not database.execute(rows).rowcount)


@contextmanager
def running_workers(site: Site, count: int) -> Iterator[None]:
    log = site.folder / "processes.log"
    log.write_text("")
    started = [site.start(*WORKER, f"--hostname=worker{n}") for n in range(count)]
    try:
        eventually(lambda: log.read_text().count(" ready.") == count)
        yield
    finally:
        for worker in started:
            kill(worker)


def run(folder: Path) -> None:
    file = write_events(folder / "events.csv", 1_000_000, FIRST, 31, apps=1)
    expected = {key: figure * len(NAMES) for key, figure in plain_count(file).items()}
    with running(DurablePostgreSQL) as server, running(Redis) as broker:
        urls = {"DATABASE_URL": server.url, "REDIS_URL": broker.url}
        site = new_site(folder / "site", FIRST, FIRST, organizations=NAMES, **urls)
        for name in NAMES:
            site.run("import_usage", file, "--org", name, "--wait")
        site.env["COUNT_THREADS"] = "1"

        def drain(workers: int) -> float:
            with (
                running_workers(site, workers),
                psycopg.connect(server.url, autocommit=True) as database,
            ):
                database.execute(MARK)
                waker = site.start(*site.command("shell", "-c", WAKE))
                wait_for_none(database, f"{MARKS} WHERE dispatched_at IS NULL")
                seconds = timed(lambda: wait_for_none(database, MARKS))
                waker.wait()
                counted = database.execute(FIGURES).fetchall()
            require_equal({tuple(key): figure for *key, figure in counted}, expected)
            return seconds

        report(
            "speed of two against one", *medians(5, lambda: drain(1), lambda: drain(2)), least=1.5
        )
