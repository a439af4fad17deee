from collections.abc import Collection, Iterable, Sequence
from datetime import date
from itertools import groupby

from django.conf import settings

from accounts.models import Organization
from contracts.models import Contract, Status
from contracts.periods import Span
from plans.models import Meter
from usage.reporting.counted_usage import CountedUsage, preload_silent_feeds
from usage.reporting.forecast import history_start
from usage.reporting.report import report
from usage.reporting.rows import ReportRow


class OrganizationUsage:
    """An organization's contracts as of one day, and the report rows of any of them."""

    def __init__(
        self, organization: Organization, today: date, contracts: Iterable[Contract] | None = None
    ) -> None:
        """`contracts` stand in for the stored ones, to try out proposed terms."""
        self.organization = organization
        self.today = today
        self.contracts = list(
            organization.contracts.with_terms() if contracts is None else contracts
        )
        self.signed_contracts = [contract for contract in self.contracts if not contract.draft]

    @property
    def current_contract(self) -> Contract | None:
        current = self.contracts_with_status(Status.CURRENT)
        return current[0] if current else None

    def contracts_with_status(self, status: Status) -> list[Contract]:
        return [contract for contract in self.contracts if contract.status(self.today) == status]

    def history_contracts(self, *, as_staff: bool) -> list[Contract]:
        """The contracts in Usage History."""
        if as_staff:
            return self.contracts
        since = settings.HISTORY_SINCE
        return [contract for contract in self.signed_contracts if contract.start > since]

    def visible_contracts(self, *, as_staff: bool) -> list[Contract]:
        """The contracts in Usage History, and the current one however old it is."""
        history = self.history_contracts(as_staff=as_staff)
        current = self.current_contract
        return [each for each in self.contracts if each in history or each == current]

    def reportable_contracts(self, *, as_staff: bool) -> list[Contract]:
        """The visible contracts that have usage to show, which drafts do not."""
        return [each for each in self.visible_contracts(as_staff=as_staff) if not each.draft]

    def rows(self, contracts: Sequence[Contract], meter_code: str | None = None) -> list[ReportRow]:
        """A row for each allowance and period of these contracts, future periods included."""
        allowances = [
            (contract, meter)
            for contract in contracts
            for meter in contract.terms.meters
            if meter_code in (None, meter.code)
        ]
        if not allowances:
            return []
        first_day = history_start(min(contract.start for contract in contracts))
        last_day = max(contract.end for contract in contracts)
        counted = self.counted(Span(first_day, last_day), {meter for _, meter in allowances})
        rows: list[ReportRow] = []
        for contract, meter in allowances:
            others = [other.terms for other in self.signed_contracts if other != contract]
            rows += report(contract.terms, meter, others, counted)
        return rows

    def counted(self, span: Span, meters: Collection[Meter]) -> CountedUsage:
        return CountedUsage.fetch(self.organization, span, meters)

    def without_future(self, rows: Sequence[ReportRow]) -> list[ReportRow]:
        """The rows whose periods have begun."""
        return [row for row in rows if row.period.start <= self.today]

    def running_buckets(self) -> list[list[ReportRow]]:
        """For each allowance of the current contract, the rows of today's bucket."""
        return buckets_holding(self.rows(self.contracts_with_status(Status.CURRENT)), self.today)


class PreloadedUsage(OrganizationUsage):
    """The same, with all of the organization's usage read beforehand."""

    def __init__(self, counted: CountedUsage, today: date, contracts: Iterable[Contract]) -> None:
        super().__init__(counted.organization, today, contracts)
        self.all_counted = counted

    @classmethod
    def fetch_many(
        cls, organizations: Collection[Organization], today: date
    ) -> list["PreloadedUsage"]:
        """One for each organization, in a fixed number of queries."""
        contracts: dict[int, list[Contract]] = {each.pk: [] for each in organizations}
        for contract in Contract.objects.with_terms().filter(organization__in=contracts):
            contracts[contract.organization_id].append(contract)
        counted = CountedUsage.fetch_many(organizations, Span(date.min, date.max))
        preload_silent_feeds(counted, today)
        return [cls(counted[each.pk], today, contracts[each.pk]) for each in organizations]

    def counted(self, span: Span, meters: Collection[Meter]) -> CountedUsage:
        return self.all_counted


def buckets_holding(rows: Sequence[ReportRow], day: date) -> list[list[ReportRow]]:
    """For each allowance in these rows, the rows of the bucket that this day is in."""
    in_bucket = (row for row in rows if day in row.bucket)
    return [list(bucket) for _, bucket in groupby(in_bucket, lambda row: row.meter)]
