"""Server time of pages, in this process, on usage that is stored as a count would store it."""

import io
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from random import Random

from django.core.handlers.wsgi import WSGIHandler
from django.core.management import call_command
from django.db import transaction
from django.test import Client, RequestFactory
from django.utils import timezone

from accounts.models import App, Organization, User
from benchmarks.measuring import require_equal, timed
from common.dates import add_months, month_end, months_between, utc_today
from plans.models import Meter
from tests.helpers import CONTRACT, csv_text
from usage.metering.usage_sums import build_usage_sums
from usage.models import DailyUsage, LastUpdate, UsageSum


def command(*arguments: object) -> None:
    call_command(*map(str, arguments), stderr=io.StringIO())


def add_organizations(folder: Path, names: Sequence[str], apps: int, years: int) -> list[int]:
    """Each has one contract that ends with next month. Returns their usage in this month."""
    today = utc_today()
    first = add_months(today.replace(day=1), 1 - 12 * years)
    terms = CONTRACT | {
        "start": first,
        "end": month_end(add_months(today.replace(day=1), 1)),
        "limit": 15_000 * apps,
    }
    terms |= {"fee": 100, "overage_price": "0.01", "invoice_from": today.replace(day=1)}
    rows = [terms | {"contract_id": name, "organization": name} for name in names]
    (folder / "contracts.csv").write_text(csv_text(rows))
    command("import_contracts", folder / "contracts.csv")
    return _add_usage(names, apps, first, today)


@transaction.atomic
def _add_usage(names: Sequence[str], apps: int, first: date, today: date) -> list[int]:
    meter, used, random = Meter.objects.get(code="mau"), [], Random(1)

    def days(month: date) -> list[int]:
        every_day = (month.replace(day=n + 1) for n in range(month_end(month).day))
        return [random.randrange(1000) if day <= today else 0 for day in every_day]

    for name in names:
        owner = Organization.objects.get(name=name)
        own = App.objects.bulk_create(App(organization=owner, name=f"app-{n}") for n in range(apps))
        usage = DailyUsage.objects.bulk_create(
            DailyUsage(app=app, meter=meter, month=month, days=days(month))
            for app in own
            for month in months_between(first, today)
        )
        UsageSum.objects.bulk_create(build_usage_sums(owner.pk, usage))
        LastUpdate.objects.create(organization=owner, at=timezone.now())
        used.append(sum(sum(row.days) for row in usage if month_end(row.month) >= today))
    return used


def page(user: User | None, address: str, shows: str) -> Callable[[], float]:
    """Each call serves it once, through every middleware, and checks that it shows this."""
    handler, client = WSGIHandler(), Client()
    if user:
        client.force_login(user)
    requests = RequestFactory(SERVER_NAME="localhost")
    requests.cookies = client.cookies

    def serve() -> float:
        environ, replies = requests.get(address).environ, []
        seconds = timed(lambda: replies.append(handler(environ, lambda *start: None)))
        replies[0].close()
        require_equal(shows in replies[0].text, True)
        return seconds

    return serve
