"""Filtering and sorting the portfolio in the database, so that a page works out only its rows."""

from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import BooleanField, Count, ExpressionWrapper, F, Q, QuerySet

from accounts.locking import locked
from accounts.models import Organization
from accounts.names import name_key
from billing.issuing import plan_invoices, store_holds
from billing.ledger import Ledger
from billing.reconciling import Reconciliation, reconcile
from sales.models import PortfolioEntry
from sales.money import add_up, customer_money
from sales.portfolio import ENDING_DAYS, PortfolioRow, portfolio_rows
from usage.reporting.organization_usage import PreloadedUsage
from usage.reporting.uncovered import uncovered_usage


class PortfolioFilter(NamedTuple):
    label: str
    condition: Q


BATCH_SIZE = 25  # Their locks are held together, which on SQLite holds up every writer.
UNCOVERED_FLAGGED_FOR = timedelta(days=90)
# The keys are the values of the page's `show`.
FILTERS = {
    "": PortfolioFilter("All", Q()),
    "over": PortfolioFilter("Over the limit", Q(is_over=True)),
    "near": PortfolioFilter("Near the limit", Q(is_near=True)),
    "heading": PortfolioFilter("Heading over", Q(is_heading_over=True)),
    "asking": PortfolioFilter("Asking for more", Q(is_asking=True)),
    "ending": PortfolioFilter(f"Ending in {ENDING_DAYS} days, no renewal", Q(is_ending=True)),
    "silent": PortfolioFilter("Silent apps", Q(is_silent=True)),
    "uncovered": PortfolioFilter("Usage without a contract", ~Q(uncovered_since=None)),
    "none": PortfolioFilter("No current contract", Q(plan=None)),
}
SORT_FIELDS = ("name", "plan", "used", "passed", "expected", "overage", "renewal", "fees", "cost")


def update_entries(today: date, only: Organization | None = None) -> None:
    """Remakes outdated entries. Workers do this, and the page does any that they have not yet."""
    up_to_date = PortfolioEntry.objects.up_to_date(today).values("pk")
    outdated = Organization.objects.exclude(pk__in=up_to_date).order_by()
    if only:
        outdated = outdated.filter(pk=only.pk)
    ids = list(outdated.values_list("pk", flat=True))
    for start in range(0, len(ids), BATCH_SIZE):
        _remake_entries(ids[start : start + BATCH_SIZE], today)


def count_by_filter(entries: QuerySet[PortfolioEntry]) -> dict[str, int]:
    """How many of these entries each of FILTERS would show, in one query."""
    counts = entries.aggregate(
        **{f"count_{key}": Count("pk", filter=each.condition) for key, each in FILTERS.items()}
    )
    return {key: counts[f"count_{key}"] for key in FILTERS}


def sort_entries(entries: QuerySet[PortfolioEntry], sort: str) -> QuerySet[PortfolioEntry]:
    """Sorts by one of SORT_FIELDS, descending after a minus. Entries without a value come last."""
    field = F(sort.removeprefix("-"))
    order = field.desc(nulls_last=True) if sort.startswith("-") else field.asc(nulls_last=True)
    if field.name in ("fees", "cost"):  # Amounts in different currencies cannot be compared.
        has_none = ExpressionWrapper(Q(currency=""), BooleanField())
        return entries.order_by(has_none, "currency", order, "name")
    return entries.order_by(order, "name")


def _remake_entries(organization_ids: list[int], today: date) -> None:
    """Remakes these organizations' entries, and with them their held adjustments."""
    with locked(*organization_ids, keep_caches=True):
        rows = portfolio_rows(organization_ids, today)
        entries = [_entry(row) for row in rows]
        usages = PreloadedUsage.fetch_many([row.organization for row in rows], today)
        ledgers = Ledger.fetch_many(organization_ids)
        plans = {}
        for entry, usage in zip(entries, usages, strict=True):
            reconciliations = list(reconcile(usage, ledgers[entry.pk]))
            _add_history(entry, usage, reconciliations)
            plans[entry.pk] = plan_invoices(reconciliations, today)
        store_holds(plans)
        PortfolioEntry.objects.filter(pk__in=organization_ids).delete()
        PortfolioEntry.objects.bulk_create(entries)


def _entry(row: PortfolioRow) -> PortfolioEntry:
    organization = row.organization
    entry = PortfolioEntry(
        organization=organization,
        day=row.today,
        name=name_key(organization.name),
        is_over=row.is_over,
        is_near=row.is_near,
        is_heading_over=bool(row.heading_over),
        is_ending=row.is_ending,
        is_silent=bool(row.silent_feeds),
        is_asking=bool(row.limit_requests),
    )
    if row.contract and row.fullest:
        entry.plan = row.plan_name
        entry.renewal = row.days_to_renewal
        entry.used = row.fullest.share_used
        entry.overage = float(row.fullest.overage)
        entry.passed = row.percent_of_bucket_passed
        entry.expected = row.expected_percent or 0
    return entry


def _add_history(
    entry: PortfolioEntry, usage: PreloadedUsage, reconciliations: list[Reconciliation]
) -> None:
    """Adds the search text, money and uncovered usage, which need the whole history."""
    names = (usage.organization.name, usage.organization.slug, *map(str, usage.contracts))
    entry.search_text = "\n".join(map(name_key, names))
    entry.money = customer_money(usage, reconciliations, is_ending=entry.is_ending)
    if amounts := add_up([entry.money]):
        main = max(amounts, key=lambda money: money.yearly_fees)
        entry.currency = main.currency
        entry.fees, entry.cost = float(main.yearly_fees), float(main.uninvoiced_overage)
    uncovered = uncovered_usage(usage.signed_contracts, usage.all_counted, usage.today)
    if uncovered and usage.today - uncovered[-1].days.end <= UNCOVERED_FLAGGED_FOR:
        entry.uncovered_since = uncovered[-1].days.start
