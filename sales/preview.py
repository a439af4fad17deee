"""What proposed terms would mean, on an organization's real usage."""

from dataclasses import dataclass, replace
from datetime import date

from accounts.models import Organization
from billing.reconciling import Tally, to_invoice
from common.dates import add_months, month_end, month_of
from contracts.models import Contract
from contracts.periods import Period, Span
from contracts.storing import take_terms
from contracts.terms import Terms
from contracts.validation import warnings_about
from plans.models import Meter
from usage.metering.recount import contracted_meters
from usage.metering.recount_requests import stale_months
from usage.reporting.counted_usage import Ledger
from usage.reporting.organization_usage import Account
from usage.reporting.report import Row, report

Overage = dict[tuple[Meter, Period], int]


@dataclass(frozen=True)
class Trial:
    """One allowance, as if it had covered the last 12 months."""

    meter: Meter
    is_counted: bool
    rows: list[Row]

    @property
    def has_usage(self) -> bool:
        return any(row.usage for row in self.rows)

    @property
    def months_over(self) -> int:
        return sum(bool(row.overage) for row in self.rows)

    @property
    def overage(self) -> int:
        return sum(row.new_overage for row in self.rows)

    @property
    def highest(self) -> int:
        return max(row.cumulative for row in self.rows)


@dataclass(frozen=True)
class OverageChange:
    meter: Meter
    period: Period
    before: int
    after: int


@dataclass(frozen=True)
class Preview:
    terms: Terms
    trials: list[Trial]
    overage_changes: list[OverageChange]
    counting: bool
    invoices: list[Tally]

    @property
    def warnings(self) -> list[str]:
        return warnings_about(self.terms)


def preview(organization: Organization, terms: Terms, own_id: int | None, today: date) -> Preview:
    signed = list(Contract.objects.signed().with_terms().filter(organization=organization))
    year = Span(add_months(month_of(today), -11), month_end(today))
    since = min(year.start, terms.start, *(contract.start for contract in signed))
    ledger = Ledger.load(organization, Span(since, today))

    counted = set(contracted_meters(organization.pk))
    tried = terms.with_limits_of(terms.bucket_nearest(today))
    tried = replace(tried, start=year.start, end=year.end)
    trials = [
        Trial(
            allowance.meter, allowance.meter in counted, list(report(tried, allowance, [], ledger))
        )
        for allowance in tried.allowances
    ]

    before = _overage([contract.terms for contract in signed], ledger, today)
    after = _overage([*(c.terms for c in signed if c.pk != own_id), terms], ledger, today)
    counting = bool(stale_months(app__organization=organization))
    return Preview(
        terms,
        trials,
        overage_changes(before, after),
        counting,
        _invoices(organization, terms, own_id, today),
    )


def _invoices(
    organization: Organization, terms: Terms, own_id: int | None, today: date
) -> list[Tally]:
    account = Account(organization, today)
    proposed = next(
        (c for c in account.contracts if c.pk == own_id), Contract(organization=organization)
    )
    take_terms(proposed, terms)
    account.signed = [*(c for c in account.signed if c is not proposed), proposed]
    return to_invoice(account, proposed)


def overage_now(organization: Organization, today: date) -> Overage:
    account = Account(organization, today)
    return {(r.meter, r.period): r.overage for r in account.begun(account.rows(account.signed))}


def overage_changes(before: Overage, after: Overage) -> list[OverageChange]:
    changes = (
        OverageChange(meter, period, before.get((meter, period), 0), after.get((meter, period), 0))
        for meter, period in sorted(before.keys() | after.keys(), key=lambda k: (k[0].pk, k[1]))
    )
    return [change for change in changes if change.before != change.after]


def _overage(contracts: list[Terms], ledger: Ledger, today: date) -> Overage:
    return {
        (row.meter, row.period): row.overage
        for terms in contracts
        for allowance in terms.allowances
        for row in report(terms, allowance, [t for t in contracts if t is not terms], ledger)
        if row.period.start <= today
    }
