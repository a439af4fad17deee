"""1,000 HTTP events into one app's month of 10M, with `serve` running."""

import sqlite3
import time
from contextlib import closing
from datetime import datetime
from http.client import HTTPConnection
from itertools import count
from pathlib import Path

from benchmarks.generator import write_events
from benchmarks.load import FIRST, Loads
from benchmarks.measuring import medians, report, require_equal, timed
from benchmarks.sending import cloud_events, post
from benchmarks.sites import figures, load, new_site, plain_count
from tests.processes import Site, eventually

WHEN = datetime.combine(FIRST, datetime.min.time())
STEADY_SECONDS = 60


def ask(site: Site, sql: str) -> int:
    with closing(sqlite3.connect(site.folder / "data/db.sqlite3", timeout=60)) as database:
        return int(database.execute(sql).fetchone()[0] or 0)


def waiting(site: Site, app: str) -> int:
    own = f"WHERE app_id = (SELECT id FROM accounts_app WHERE name = '{app}')"
    tables = ("usage_inboxbatch", "usage_recountrequest")
    return ask(site, "SELECT " + " + ".join(f"(SELECT count(*) FROM {t} {own})" for t in tables))


def run(folder: Path) -> None:
    file = write_events(folder / "events.csv", 10_000_000, FIRST, 31, apps=1)
    loads = Loads(new_site(folder / "blank", FIRST, FIRST), file)
    site = new_site(folder / "site", FIRST, FIRST, organizations=("acme", "small"))
    load(site, file)
    site.run("add_app", "other", "--org", "small")
    large, small = (
        site.run("create_key", "--org", owner, "--app", app).stdout.strip()
        for owner, app in (("acme", "app-0"), ("small", "other"))
    )
    batches = count()

    def send(key: str) -> None:
        first = 500 * next(batches)
        with closing(HTTPConnection("127.0.0.1", site.port)) as connection:
            post(connection, key, cloud_events(range(first, first + 500), WHEN))

    def send_and_wait() -> None:
        send(large)
        send(large)
        eventually(lambda: not waiting(site, "app-0"))

    with site.serving():
        sides = (lambda: timed(send_and_wait), loads)
        report("from sending to counted, against loading the month", *medians(5, *sides), most=0.5)

        waits, asked, marks, files = [], None, 0, 0
        end = time.monotonic() + STEADY_SECONDS
        while time.monotonic() < end:
            send(large)
            if asked is None:
                asked = time.monotonic()
                send(small)
                waits.append(0.0)
            time.sleep(0.2)
            waits[-1] = time.monotonic() - asked
            asked = asked if waiting(site, "other") else None
            marks = max(marks, ask(site, "SELECT count(*) FROM usage_recountrequest"))
            files = max(files, ask(site, "SELECT count(*) FROM usage_eventfile"))
        eventually(lambda: not waiting(site, "app-0") + waiting(site, "other"))
    print(
        f"  with 5 batches a second for {STEADY_SECONDS} s: another organization waited at most "
        f"{max(waits):.1f} s; at most {marks} marks and {files} files in all"
    )
    sent = 500 * (next(batches) - len(waits))
    require_equal(figures(site), {key: n + sent for key, n in plain_count(file).items()})
    require_equal(set(figures(site, "small").values()), {500 * len(waits)})
