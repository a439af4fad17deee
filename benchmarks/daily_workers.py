"""A daily run with an invoice due for each of 1,000 organizations, on PostgreSQL and Redis."""

from pathlib import Path

import psycopg

from benchmarks.measuring import medians, report, require_equal
from benchmarks.workers import running_workers
from common.dates import add_months, month_end, month_of, utc_today
from tests.helpers import CONTRACT, csv_text
from tests.processes import Site, eventually
from tests.servers import DurablePostgreSQL, Redis, running

SIZE = 1000
START = "from operations.tasks import daily_run; daily_run.delay()"
FORGET = """
    TRUNCATE billing_invoice, billing_invoicecounter, operations_dailyrun CASCADE;
    ANALYZE
"""
SECONDS = """
    SELECT extract(epoch FROM finished_at - started_at) FROM operations_dailyrun
    WHERE finished_at IS NOT NULL
"""


def run(folder: Path) -> None:
    month = month_of(utc_today())
    terms = CONTRACT | {"start": add_months(month, -11), "end": month_end(month)}
    terms |= {"fee": 100, "overage_price": "0.01", "invoice_from": month}
    rows = [terms | {"contract_id": f"C-{n}", "organization": f"customer-{n}"} for n in range(SIZE)]
    (folder / "contracts.csv").write_text(csv_text(rows))
    with running(DurablePostgreSQL) as server, running(Redis) as broker:
        site = Site(folder, DATABASE_URL=server.url, REDIS_URL=broker.url)
        site.run("migrate")
        site.run("import_contracts", folder / "contracts.csv")
        site.run("run_daily")

        def daily_run(workers: int) -> float:
            with psycopg.connect(server.url, autocommit=True) as database:
                database.execute(FORGET)
                with running_workers(site, workers):
                    site.run("shell", "-c", START)
                    [seconds] = eventually(lambda: database.execute(SECONDS).fetchone(), 600)
                numbers = database.execute("SELECT number FROM billing_invoice ORDER BY 1")
                require_equal([number for (number,) in numbers], list(range(1, SIZE + 1)))
            return float(seconds)

        speeds = medians(3, lambda: daily_run(1), lambda: daily_run(2))
        report("speed of two workers against one", *speeds, least=1.5)
