"""What an alert says. The words are saved with the alert, so later usage does not change them."""

from datetime import date
from typing import Any, TypedDict
from urllib.parse import urlencode

from django.urls import reverse

from accounts.models import Organization
from alerts.buckets import WatchedBucket
from common import formats
from common.dates import add_months, month_of
from common.formats import number
from common.quantities import Quantity, plain
from common.vendor import absolute_url
from contracts.models import Contract
from contracts.periods import Period
from usage.reporting.forecast import Forecast
from usage.reporting.rows import ReportRow

APPS_NAMED = 3


class AlertContent(TypedDict):
    subject: str
    lines: list[str]
    link: str
    data: dict[str, Any]  # The figures, for a webhook.


def for_threshold(bucket: WatchedBucket, threshold: int, today: date) -> AlertContent:
    contract, row = bucket.contract, bucket.row
    lines = []
    if not bucket.is_open:
        subject = f"{contract.organization} went over its {row.meter} limit for {row.bucket}"
        revisions = (revision for each in bucket.rows for revision in each.revisions)
        latest = max(revisions, key=lambda revision: revision.at)
        lines.append(f"It was revised on {formats.day(latest.at.date())} by {latest.reason}.")
    elif threshold == 100 and row.is_over:
        subject = f"{contract.organization} is over its {row.meter} limit"
    else:
        percent = row.percent_used or threshold
        subject = f"{contract.organization} has reached {percent:,}% of its {row.meter} limit"
    return _usage_content(contract, row, today, subject, lines, {"threshold": threshold})


def for_forecast(bucket: WatchedBucket, forecast: Forecast, today: date) -> AlertContent:
    contract, row = bucket.contract, bucket.row
    end = forecast.end
    passes_on = forecast.passes_on or today
    subject = (
        f"{contract.organization} is expected to pass its {row.meter} limit "
        f"around {formats.day(passes_on)}"
    )
    line = (
        f"Expected by {formats.day(row.bucket.end)}: {number(end.expected)} "
        f"(likely {number(end.low)} to {number(end.high)})."
    )
    data = {
        "expected": plain(end.expected),
        "low": plain(end.low),
        "high": plain(end.high),
        "passes_on": str(passes_on),
    }
    return _usage_content(contract, row, today, subject, [line], data)


def for_test(organization: Organization) -> AlertContent:
    return {
        "subject": f"A test alert for {organization}",
        "lines": ["Alerts about usage limits will reach you this way. Nothing needs doing."],
        "link": _current_plan_url(organization),
        "data": {"organization": organization.slug},
    }


def _usage_content(
    contract: Contract,
    row: ReportRow,
    today: date,
    subject: str,
    extra_lines: list[str],
    extra_data: dict[str, Any],
) -> AlertContent:
    growth = _apps_that_grew_most(row, min(today, row.period.end))
    link = f"{_current_plan_url(contract.organization)}?{urlencode({'meter': row.meter.code})}"
    if contract.end < today:
        query = {"contract": contract.reference, "meter": row.meter.code}
        link = absolute_url(
            reverse("portal:history", args=[contract.organization.slug], query=query)
        )
    return {
        "subject": subject,
        "lines": [_usage_line(row), *extra_lines, _growth_line(growth)],
        "link": link,
        "data": {
            "organization": contract.organization.slug,
            "contract_id": contract.reference,
            "meter": row.meter.code,
            "bucket_start": str(row.bucket.start),
            "bucket_end": str(row.bucket.end),
            "used": plain(row.cumulative),
            "limit": row.limit,
            "percent_used": row.percent_used,
            "grew_most": {name: plain(increase) for name, increase in growth.items()},
            **extra_data,
        },
    }


def _usage_line(row: ReportRow) -> str:
    used = f"{number(row.used_of_limit)} of {row.limit:,}{row.meter.unit_suffix} used"
    line = f"{used} for {row.bucket}"
    if row.percent_used is not None:
        line += f" ({row.percent_used:,}%)"
    line += f": {number(row.used_of_limit - row.limit)} over." if row.is_over else "."
    if earlier := row.overage_before_raise:
        line += f" That leaves out {number(earlier)} that were over before the limit was raised."
    return line


def _growth_line(growth: dict[str, Quantity]) -> str:
    if not growth:
        return "No app has grown against the same days last month."
    apps = ", ".join(f"{name} (+{number(increase)})" for name, increase in growth.items())
    return f"Grew most against the same days last month: {apps}."


def _apps_that_grew_most(row: ReportRow, today: date) -> dict[str, Quantity]:
    """Each app's name and increase. On June 15, June 1 to 15 is compared with May 1 to 15."""
    month_ago = add_months(today, -1)
    this_month = row.counted.by_app(row.meter, Period(month_of(today), today))
    last_month = row.counted.by_app(row.meter, Period(month_of(month_ago), month_ago))
    increases = [
        (app.name, this_month.get(app.pk, 0) - last_month.get(app.pk, 0))
        for app in row.counted.apps
    ]
    increases.sort(key=lambda item: item[1], reverse=True)
    return {name: increase for name, increase in increases[:APPS_NAMED] if increase > 0}


def _current_plan_url(organization: Organization) -> str:
    return absolute_url(reverse("portal:current_plan", args=[organization.slug]))
