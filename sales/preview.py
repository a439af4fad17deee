"""What proposed terms would mean, on an organization's real usage. Nothing here saves anything."""

from dataclasses import dataclass, replace
from datetime import date

from accounts.models import Organization
from billing.reconciling import Reconciliation, coming_invoices
from common.dates import add_months, month_end, month_of
from common.messages import Message
from contracts.models import Contract
from contracts.periods import Period, Span
from contracts.storing import apply_terms
from contracts.terms import Terms
from contracts.validation import warnings_about
from plans.models import Meter
from usage.models import RecountRequest
from usage.reporting.counted_usage import CountedUsage
from usage.reporting.organization_usage import OrganizationUsage
from usage.reporting.report import ReportRow, report

OverageByPeriod = dict[tuple[Meter, Period], int]


@dataclass(frozen=True)
class PastYear:
    """One proposed allowance, as if it had covered the last 12 months."""

    meter: Meter
    is_counted: bool  # False for a meter that is in none of the organization's contracts yet.
    rows: list[ReportRow]

    @property
    def has_usage(self) -> bool:
        return any(row.usage for row in self.rows)

    @property
    def months_over(self) -> int:
        return sum(1 for row in self.rows if row.overage)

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
class TermsPreview:
    terms: Terms
    past_years: list[PastYear]
    overage_changes: list[OverageChange]
    is_counting: bool  # Some of the organization's usage is still waiting to be counted.
    invoices: list[Reconciliation]

    @property
    def warnings(self) -> list[Message]:
        return warnings_about(self.terms)


def preview_terms(
    organization: Organization, terms: Terms, contract_id: int | None, today: date
) -> TermsPreview:
    """Previews these terms in place of the contract with this id, or else as a new contract."""
    usage = OrganizationUsage(organization, today)
    signed = usage.signed_contracts
    last_year = Span(add_months(month_of(today), -11), month_end(today))
    since = min(last_year.start, terms.start, *(contract.start for contract in signed))
    counted = CountedUsage.fetch(organization, Span(since, today))

    other_terms = [contract.terms for contract in signed if contract.pk != contract_id]
    before = _overage_under([contract.terms for contract in signed], counted, today)
    after = _overage_under([*other_terms, terms], counted, today)
    return TermsPreview(
        terms,
        _past_years(terms.with_limits_of(terms.bucket_nearest(today)), last_year, counted),
        overage_changes(before, after),
        RecountRequest.objects.for_organization(organization).exists(),
        _invoices_under(terms, contract_id, usage),
    )


def present_overage(organization: Organization, today: date) -> OverageByPeriod:
    usage = OrganizationUsage(organization, today)
    rows = usage.without_future(usage.rows(usage.signed_contracts))
    return {(row.meter, row.period): row.overage for row in rows}


def overage_changes(before: OverageByPeriod, after: OverageByPeriod) -> list[OverageChange]:
    changes = [
        OverageChange(meter, period, before.get((meter, period), 0), after.get((meter, period), 0))
        for meter, period in before | after
    ]
    changes.sort(key=lambda change: (change.meter.pk, change.period))
    return [change for change in changes if change.before != change.after]


def _past_years(terms: Terms, year: Span, counted: CountedUsage) -> list[PastYear]:
    counted_meters = set(Meter.objects.contracted_by(counted.organization.pk))
    moved = replace(terms, start=year.start, end=year.end)
    past_years = []
    for allowance in moved.allowances:
        rows = list(report(moved, allowance, [], counted))
        past_years.append(PastYear(allowance.meter, allowance.meter in counted_meters, rows))
    return past_years


def _overage_under(all_terms: list[Terms], counted: CountedUsage, today: date) -> OverageByPeriod:
    overage = {}
    for terms in all_terms:
        other_terms = [other for other in all_terms if other is not terms]
        for allowance in terms.allowances:
            for row in report(terms, allowance, other_terms, counted):
                if row.period.start <= today:
                    overage[row.meter, row.period] = row.overage
    return overage


def _invoices_under(
    terms: Terms, contract_id: int | None, usage: OrganizationUsage
) -> list[Reconciliation]:
    """The invoices that would follow. This puts the proposed contract into `usage`."""
    by_id = {contract.pk: contract for contract in usage.contracts}
    proposed = by_id.get(contract_id or 0) or Contract(organization=usage.organization)
    apply_terms(proposed, terms)
    others = [contract for contract in usage.signed_contracts if contract is not proposed]
    usage.signed_contracts = [*others, proposed]
    return coming_invoices(usage, proposed)
