"""The portfolio, and a daily run with nothing to do, as organizations grow."""

import shutil
from collections.abc import Callable
from pathlib import Path

from django.db import connection

from accounts.members import find_or_create_user
from accounts.models import StaffRole
from benchmarks.measuring import medians, report, require_equal, timed
from benchmarks.rendering import add_organizations, command, page
from billing.models import Invoice
from sales.tasks import update_portfolio

SIZES = (50, 200, 2000)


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

    def idle_run() -> float:
        invoices = Invoice.objects.count()
        seconds = timed(lambda: command("run_daily"))
        require_equal(Invoice.objects.count(), invoices)
        return seconds

    portfolios = medians(21, at(2000, pages[2000]), at(50, pages[50]))
    report("the portfolio, 2,000 against 50", *portfolios, most=3)
    runs = medians(3, at(2000, idle_run), at(200, idle_run))
    report("the daily run, 2,000 against 200", *runs, most=12)
