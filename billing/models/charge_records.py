from typing import Any, Self, TypeVar

from django.db import models

from accounts.models import Organization
from billing.charges import Charge, ChargeKind
from common.dates import month_of
from contracts.models import Contract
from contracts.periods import Period, Span

ModelT = TypeVar("ModelT", bound=models.Model)


class ChargeRecordQuerySet(models.QuerySet[ModelT]):
    def for_organization(self, organization: Organization | int) -> Self:
        return self.filter(contract__organization=organization)


class ChargeRecord(models.Model):
    """A row about one charge of a contract: a fee, or a period's overage."""

    charge = models.CharField(
        max_length=40,
        help_text="Identifies the charge, like fee:2025-03, even if the contract's dates move.",
    )
    charge_kind = models.CharField(max_length=20, choices=ChargeKind)
    period_start = models.DateField()
    period_end = models.DateField()
    currency = models.CharField(max_length=3)

    class Meta:
        abstract = True

    @staticmethod
    def fields_for(contract: Contract, charge: Charge) -> dict[str, Any]:
        """The values that say which charge a new row is about."""
        return {
            "contract": contract,
            "charge": charge.key,
            "charge_kind": charge.kind,
            "currency": charge.currency,
            "period_start": charge.period.start,
            "period_end": charge.period.end,
        }

    @property
    def period(self) -> Span:
        if month_of(self.period_start) == month_of(self.period_end):
            return Period(self.period_start, self.period_end)
        return Span(self.period_start, self.period_end)
