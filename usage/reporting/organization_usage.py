from collections.abc import Sequence
from datetime import date
from itertools import groupby

from django.conf import settings

from accounts.models import Organization
from contracts.models import Contract, Status
from contracts.periods import Span
from usage.reporting.counted_usage import Ledger
from usage.reporting.forecast import history_start
from usage.reporting.report import Row, report


class Account:
    """An organization's contracts, and the way from them to their figures."""

    def __init__(self, organization: Organization, today: date) -> None:
        self.organization, self.today = organization, today
        self.contracts = list(Contract.objects.with_terms().filter(organization=organization))
        self.signed = [contract for contract in self.contracts if not contract.draft]

    def having(self, status: Status) -> list[Contract]:
        return [contract for contract in self.contracts if contract.status(self.today) == status]

    def history(self, *, as_staff: bool) -> list[Contract]:
        """The contracts in Usage History."""
        if as_staff:
            return self.contracts
        return [contract for contract in self.signed if contract.start > settings.HISTORY_SINCE]

    def visible(self, *, as_staff: bool) -> list[Contract]:
        shown = {*self.history(as_staff=as_staff), *self.having(Status.CURRENT)}
        return [contract for contract in self.contracts if contract in shown]

    def rows(self, contracts: Sequence[Contract], meter_code: str | None = None) -> list[Row]:
        """A row per allowance and period, those still to come included."""
        wanted = [
            (contract, allowance)
            for contract in contracts
            for allowance in contract.terms.allowances
            if meter_code in (None, allowance.meter.code)
        ]
        if not wanted:
            return []
        span = Span(history_start(min(c.start for c in contracts)), max(c.end for c in contracts))
        meters = {allowance.meter for _, allowance in wanted}
        ledger = Ledger.load(self.organization, span, meter__in=meters)
        return [
            row
            for contract, allowance in wanted
            for row in report(
                contract.terms, allowance, [c.terms for c in self.signed if c != contract], ledger
            )
        ]

    def begun(self, rows: Sequence[Row]) -> list[Row]:
        return [row for row in rows if row.period.start <= self.today]

    def running_buckets(self, contract: Contract, day: date) -> list[list[Row]]:
        """For each allowance, the rows of the bucket that holds this day."""
        return buckets_holding(self.rows([contract]), day)


def buckets_holding(rows: Sequence[Row], day: date) -> list[list[Row]]:
    holding = (row for row in rows if day in row.bucket)
    return [list(bucket) for _, bucket in groupby(holding, lambda row: row.meter)]
