"""What staff should know today. Each piece has a key, by which it is told only once."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.db.models import Q
from django.urls import reverse

from accounts.models import Organization
from billing.models import HeldAdjustment, Invoice
from common import formats
from common.dates import month_of
from common.models import WebhookEvent
from common.money import format_money
from common.quantities import Quantity
from common.vendor import load_vendor
from operations.monitoring.health import Health
from sales.models import PortfolioEntry
from sales.portfolio import PortfolioRow, portfolio_rows
from sales.portfolio_entries import update_entries
from usage.causes import CauseCode
from usage.metering.hidden_usage import RECENT, HiddenUsage, recently_hidden
from usage.models import Feed, FinalMonth, LastUpdate, Revision
from usage.reporting.rows import ReportRow

LAST_REMINDER_DAYS = 30


class News(NamedTuple):
    key: str
    heading: str
    text: str
    path: str


def news_for_sales(now: datetime) -> list[News]:
    today = now.date()
    update_entries(today)
    noteworthy = PortfolioEntry.objects.filter(
        Q(is_over=True) | Q(is_heading_over=True) | Q(is_ending=True) | ~Q(uncovered_since=None)
    )
    rows = portfolio_rows(list(noteworthy.order_by("name").values_list("pk", flat=True)), today)
    return [
        *_over_through_late_usage(now),
        *(each for row in rows for each in _about_customer(row)),
        *_approvals(),
        *(_hidden(each, _page_of(each.app.organization)) for each in recently_hidden(now)),
        *_final_months_lowered(now),
        *_silent_apps(today),
        *_unmailed_invoices(),
        *_unnamed_vendor(),
    ]


def news_for_operations(now: datetime) -> list[News]:
    health, status = Health(now), reverse("operations:status")
    news = [*_silent_apps(now.date()), *_final_months_lowered(now)]
    for hidden in recently_hidden(now):
        news.append(_hidden(hidden, reverse("operations:import", args=[hidden.import_number])))
    for attempt in health.failing_months:
        text = f"{attempt.app.full_name}: {attempt.month:%B %Y} cannot be counted."
        news.append(News(f"month:{attempt.pk}", "Failing work", text, status))
    for failure in health.task_failures:
        text = f"{failure.work} failed: {failure.error[:200]}"
        news.append(News(f"task:{failure.pk}", "Failing work", text, status))
    if gone_at := health.webhook_gone_at:
        text = "Your webhook answered 410 Gone, so it is off. An Owner can turn it on again."
        news.append(News(f"webhook-gone:{gone_at}", "Failing work", text, status))
    elif lost := WebhookEvent.objects.given_up().last():
        text = f"Your webhook did not take {lost} at any try: {lost.error}"
        news.append(News(f"webhook:{lost.pk}", "Failing work", text, status))
    return [*news, *_unmailed_invoices()]


def _over_through_late_usage(now: datetime) -> Iterator[News]:
    """Customers that are over for last month, from its end until the day it becomes final."""
    last_day = month_of(now.date()) - timedelta(days=1)
    closed = FinalMonth.objects.filter(
        month=month_of(last_day), finalized_at__lt=now - timedelta(days=1)
    )
    changed = LastUpdate.objects.filter(changed_at__date__gte=last_day).exclude(
        organization__in=closed.values("organization")
    )
    for row in portfolio_rows(list(changed.values_list("pk", flat=True)), last_day):
        for allowance in row.allowances:
            if allowance.is_over:
                yield _over(row.organization, allowance, f" by {formats.day(last_day)}")


def _over(organization: Organization, row: ReportRow, when: str = "") -> News:
    used = f"{formats.number(row.used_of_limit)} of {row.limit:,}{row.meter.unit_suffix}"
    text = f"{organization}: {row.meter}, {used}{when}."
    key = f"over:{_limit_key(organization, row)}"
    return News(key, "Over the limit", text, _page_of(organization))


def _limit_key(organization: Organization, row: ReportRow) -> str:
    """A renewal in mid-month shares the month's limit, and so has the same key."""
    return f"{organization.pk}:{row.meter.pk}:{row.bucket.start:%Y-%m}:{row.limit}"


def _about_customer(row: PortfolioRow) -> Iterator[News]:
    name, path = row.organization.name, _page_of(row.organization)
    heading_over = dict(row.heading_over)
    for allowance in row.allowances:
        meter = allowance.meter
        if allowance.is_over:
            yield _over(row.organization, allowance)
        elif meter in heading_over:
            text = f"{name}: {meter}, around {formats.day(heading_over[meter])}."
            key = f"heading:{_limit_key(row.organization, allowance)}"
            yield News(key, "Heading over the limit", text, path)
    if row.contract and row.days_to_renewal and row.is_ending:
        is_last = row.days_to_renewal <= LAST_REMINDER_DAYS
        days = formats.count_of(row.days_to_renewal, "day")
        text = f"{name}: {row.contract} ends in {days}. {row.renewal_state}."
        key = f"renewal:{row.contract.pk}:{row.contract.end}:{is_last}"
        yield News(key, "Renewals", text, path)
    if row.uncovered_since:
        text = f"{name} has had usage with no contract from {formats.day(row.uncovered_since)}."
        key = f"uncovered:{row.organization.pk}:{row.uncovered_since}"
        yield News(key, "Usage without a contract", text, path)


def _approvals() -> Iterator[News]:
    for held in HeldAdjustment.objects.select_related("contract__organization"):
        amount = format_money(held.amount, held.currency)
        text = f"{held.contract.organization}: {amount} for {held.period}."
        yield News(f"held:{held.pk}", "Waiting for approval", text, reverse("sales:approvals"))


def _hidden(hidden: HiddenUsage, path: str) -> News:
    """An open month is told once, however many totals follow. A final one is for each import."""
    late_import = hidden.import_number if hidden.changes_final_month else ""
    key = f"hidden:{hidden.app.pk}:{hidden.meter.pk}:{hidden.month:%Y-%m}:{late_import}"
    return News(key, "Totals that hide usage", hidden.message.for_page(), path)


def _final_months_lowered(now: datetime) -> Iterator[News]:
    """Totals that replace earlier totals hide no events, but can bring a credit note too."""
    falls: dict[tuple[FinalMonth, int], Quantity] = defaultdict(int)
    revisions = Revision.objects.filter(created_at__gte=now - RECENT)
    for revision in revisions.select_related("final_month__organization", "final_month__meter"):
        for code, import_number in revision.cause_set:
            if code == CauseCode.FIGURES and import_number:
                falls[revision.final_month, import_number] -= sum(revision.changes)
    for (final, import_number), fall in falls.items():
        if fall > 0:
            text = (
                f"{final.organization}: import {import_number} lowered {final.meter} by "
                f"{formats.number(fall)} in {final.month:%B %Y}, which was final. "
                "If that is wrong, Operations can undo it."
            )
            path = reverse("portal:history", args=[final.organization.slug])
            yield News(f"lowered:{final.pk}:{import_number}", "Final months lowered", text, path)


def _silent_apps(today: date) -> Iterator[News]:
    for feed in Feed.objects.silent(today).select_related("app__organization"):
        text = f"{feed} has sent nothing since {formats.day(feed.last_at)}."
        path = reverse("operations:app_events", args=[feed.app.organization.slug, feed.pk])
        yield News(f"silent:{feed.pk}:{feed.last_at.date()}", "Silent apps", text, path)


def _unmailed_invoices() -> Iterator[News]:
    path = reverse("billing:all_invoices", query={"kind": "unsent"})
    for invoice in Invoice.objects.mail_given_up().select_related("organization"):
        text = f"{invoice} could not be mailed to {invoice.organization}. Sales can send it again."
        yield News(f"unmailed:{invoice.pk}:{invoice.mails.count()}", "Invoices", text, path)


def _unnamed_vendor() -> Iterator[News]:
    if not load_vendor().legal_name and Invoice.objects.exists():
        text = "Invoices have an empty “From”, because your company has no name in the settings."
        yield News("unnamed", "Invoices", text, reverse("billing:all_invoices"))


def _page_of(organization: Organization) -> str:
    return reverse("sales:organization", args=[organization.slug])
