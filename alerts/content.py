"""What an alert says. It is worded once, when it is recorded."""

from datetime import date
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse

from accounts.models import Organization
from common import formats
from common.dates import add_months, month_of
from common.vendor import absolute_url
from contracts.models import Contract
from contracts.periods import Period
from usage.reporting.forecast import Forecast
from usage.reporting.report import Row

Content = dict[str, Any]


def reached(contract: Contract, row: Row, threshold: int, today: date) -> Content:
    state = "is over" if row.overage and threshold == 100 else f"has reached {threshold}% of"
    subject = f"{contract.organization} {state} its {row.meter} limit"
    return _about(contract, row, today, subject, [], {"threshold": threshold})


def heading_over(contract: Contract, row: Row, forecast: Forecast, today: date) -> Content:
    end, day = forecast.end, forecast.passes_on or today
    subject = (
        f"{contract.organization} is expected to pass its {row.meter} limit "
        f"around {formats.day(day)}"
    )
    likely = f"likely {end.low:,} to {end.high:,}"
    line = f"Expected by {formats.day(row.bucket.end)}: {end.expected:,} ({likely})."
    figures = {"expected": end.expected, "low": end.low, "high": end.high, "passes_on": str(day)}
    return _about(contract, row, today, subject, [line], figures)


def trial(organization: Organization) -> Content:
    return {
        "subject": f"A test alert for {organization}",
        "lines": ["Alerts about usage limits will reach you this way. Nothing needs doing."],
        "link": absolute_url(reverse("usage:current_plan", args=[organization.slug])),
        "data": {"organization": organization.slug},
    }


def _about(
    contract: Contract, row: Row, today: date, subject: str, more: list[str], figures: Content
) -> Content:
    organization, grown = contract.organization, _grew_most(row, today)
    used = f"{row.cumulative:,} of {row.limit:,} used for {row.bucket}"
    lines = [f"{used}: {row.overage:,} over." if row.overage else f"{used}.", *more]
    if grown:
        apps = ", ".join(f"{name} (+{growth:,})" for name, growth in grown.items())
        lines.append(f"Grew most against the same days last month: {apps}.")
    else:
        lines.append("No app has grown against the same days last month.")
    page = reverse("usage:current_plan", args=[organization.slug])
    return {
        "subject": subject,
        "lines": lines,
        "link": absolute_url(f"{page}?{urlencode({'meter': row.meter.code})}"),
        "data": {
            "organization": organization.slug,
            "contract_id": contract.reference,
            "meter": row.meter.code,
            "bucket_start": str(row.bucket.start),
            "bucket_end": str(row.bucket.end),
            "used": row.cumulative,
            "limit": row.limit,
            "grew_most": grown,
            **figures,
        },
    }


def _grew_most(row: Row, today: date) -> dict[str, int]:
    ends = (today, add_months(today, -1))
    now, before = (row.ledger.by_app(row.meter, Period(month_of(end), end)) for end in ends)
    growth = {app.name: now.get(app.pk, 0) - before.get(app.pk, 0) for app in row.ledger.apps}
    largest = sorted(growth.items(), key=lambda item: -item[1])[:3]
    return {name: more for name, more in largest if more > 0}
