"""Large imports of contracts and of new apps, while another customer sends events."""

from collections.abc import Callable
from contextlib import closing
from http.client import HTTPConnection
from itertools import count
from pathlib import Path
from time import perf_counter

from django.utils import timezone

from benchmarks.measuring import medians, report, require_equal, run_process, timed
from benchmarks.sending import cloud_events, post
from common.heartbeat import repeating
from tests.helpers import CONTRACT, csv_text
from tests.processes import Site, eventually, free_port, kill

MAX_WAIT_SECONDS = 2


def run(folder: Path) -> None:
    (own := folder / "site").mkdir()
    site, port, numbers = Site(own, DATABASE_URL="", REDIS_URL=""), free_port(), count()
    site.run("migrate")

    def import_contracts(size: int) -> float:
        names = [f"customer-{next(numbers)}" for _ in range(size)]
        terms = CONTRACT | {"fee": 100, "end": "2025-03-31"}
        rows = [terms | {"contract_id": name, "organization": name} for name in names]
        (file := own / "contracts.csv").write_text(csv_text(rows))
        done = run_process(site.command("import_contracts", file), site.env)
        require_equal(f"{size:,} contract" in done.output, True)
        return done.seconds

    def import_apps(size: int) -> float:
        rows = [
            {"time": "2025-01-05", "event": "open", "device": "d", "app": f"app-{next(numbers)}"}
            for _ in range(size)
        ]
        (file := own / "events.csv").write_text(csv_text(rows))
        done = run_process(site.command("import_usage", file, "--org", "customer-0"), site.env)
        require_equal(f"Created {size:,} apps" in done.output, True)
        return done.seconds

    import_contracts(1)
    key = site.run("create_key", "--vendor").stdout.strip()
    server = site.start(*site.command("web", "--bind", f"127.0.0.1:{port}"))

    def send() -> float:
        body = cloud_events(range(1), timezone.now(), subject="Customer-0")
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            return timed(lambda: post(connection, key, body))

    def send_and_sign_in_times() -> list[float]:
        return medians(200, send, lambda: timed(lambda: _get(port, "/accounts/login/")))

    try:
        eventually(lambda: _get(port, "/healthz"))
        with_one, baseline_then = send_and_sign_in_times()
        _compare("20,000 contracts against 2,000", import_contracts, 20_000, send)
        _compare("3,000 new apps against 300", import_apps, 3000, send)
        with_many, baseline_now = send_and_sign_in_times()
    finally:
        kill(server)
    # The two cannot take turns, so each is set against the sign-in page of its own moment.
    what = "a request with the vendor's key, 25,000 organizations against 1"
    report(what, with_many * baseline_then / baseline_now, with_one, most=1.2)


def _compare(what: str, work: Callable[[int], float], size: int, send: Callable[[], float]) -> None:
    waits: list[float] = []
    start = perf_counter()
    with repeating(lambda: waits.append(send()), 0.05):
        large, small = work(size), work(size // 10)
    require_equal(sum(waits) + 0.1 * len(waits) > perf_counter() - start, True)  # None failed.
    report(what, large, small, most=12)
    verdict = "met" if max(waits) <= MAX_WAIT_SECONDS else "MISSED"
    print(f"    the longest wait of {len(waits):,} events: {max(waits):.2f} s  [{verdict}]")


def _get(port: int, path: str) -> bool:
    try:
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            connection.request("GET", path)
            return bool(connection.getresponse().read())
    except OSError:
        return False
