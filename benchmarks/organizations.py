"""The portfolio, and the daily run, with 2,000 organizations."""

import shutil
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import time_machine
from django.db import connection
from django.utils import timezone

from accounts.members import find_or_create_user
from accounts.models import StaffRole
from benchmarks.measuring import medians, report, require_equal, timed
from benchmarks.rendering import add_organizations, command, page
from billing.models import Invoice
from operations.daily.run import run_daily
from sales.tasks import update_portfolio

SIZES = (50, 2000)
TODAY = datetime(2025, 6, 20, 15, tzinfo=UTC)
NEXT_FEE_DAY = datetime(2025, 7, 1, 15, tzinfo=UTC)


@time_machine.travel(TODAY)
def run(folder: Path) -> None:
    sales = find_or_create_user("sales@example.com")
    sales.staff_role = StaffRole.SALES
    sales.save()
    used, pages = [], {}
    for size in SIZES:
        names = [f"customer-{n:04}" for n in range(len(used), size)]
        used += add_organizations(folder, names, apps=1, years=1)
        command("run_daily")
        update_portfolio()
        pages[size] = page(sales, "/sales/?sort=-used", f">{max(used):,} of")
        connection.close()
        shutil.copy(connection.settings_dict["NAME"], folder / f"{size}.sqlite3")

    def at(size: int, work: Callable[[], float]) -> Callable[[], float]:
        def side() -> float:
            connection.close()
            connection.settings_dict["NAME"] = folder / f"{size}.sqlite3"
            Invoice.objects.exists()  # Connecting is not part of it.
            return work()

        return side

    def daily_run(day: datetime, new_invoices: int) -> Callable[[], float]:
        def side() -> float:
            connection.close()
            shutil.copy(folder / "2000.sqlite3", folder / "copy.sqlite3")
            connection.settings_dict["NAME"] = folder / "copy.sqlite3"
            expected = Invoice.objects.count() + new_invoices
            with time_machine.travel(day):
                seconds = timed(lambda: run_daily(timezone.now()))
            require_equal(Invoice.objects.count(), expected)
            return seconds

        return side

    portfolios = medians(21, at(2000, pages[2000]), at(50, pages[50]))
    report("the portfolio, 2,000 against 50", *portfolios, most=3)
    runs = medians(3, daily_run(TODAY + timedelta(days=1), 0), daily_run(NEXT_FEE_DAY, 2000))
    report("a daily run with nothing due, against one with 2,000 invoices due", *runs, most=0.2)
