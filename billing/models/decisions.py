"""What Sales must decide about a charge, and what they have decided."""

from datetime import timedelta
from decimal import Decimal
from typing import Any, Self

from django.db import models

from accounts.models import User
from billing.charges import Charge, ChargeKind
from billing.models.charge_records import ChargeRecord, ChargeRecordQuerySet
from common.fields import AmountField
from common.money import format_money, round_money
from contracts.models import Contract

NEEDS_APPROVAL_AFTER = timedelta(days=90)


class LateCharge(ChargeRecord):
    """A charge that an edit added to a period long past. Its first invoice needs approval."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="late_charges")

    def __str__(self) -> str:
        return self.charge


class HeldAdjustment(ChargeRecord):
    """An adjustment or a late charge that waits for Sales to approve or waive it."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="held_adjustments")
    amount: models.Field[Any, Decimal] = AmountField()
    lines = models.JSONField(help_text="Each has an item, its arithmetic and its amount.")
    replaced_by = models.TextField(
        blank=True, help_text="For a credit, the new invoices for the same days that wait for it."
    )

    objects = ChargeRecordQuerySet.as_manager()

    class Meta:
        ordering = ("contract", "period_start")

    def __str__(self) -> str:
        return f"{self.charge}: {self.amount}"

    @property
    def amount_text(self) -> str:
        """The amount that the form posts back, so that nobody approves what they did not see."""
        return f"{self.amount:f}"


class WaiverQuerySet(ChargeRecordQuerySet["Waiver"]):
    def in_force(self) -> Self:
        return self.filter(taken_back_at=None)


class Waiver(ChargeRecord):
    """Money that Sales have decided not to bill, or not to credit.

    A waived adjustment has both amounts: with `invoiced` 100 and `due` 130, the 30 between them
    is never billed. With neither amount, all of the period's overage is waived.
    """

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="waivers")
    invoiced: models.Field[Any, Decimal | None] = AmountField(null=True)
    due: models.Field[Any, Decimal | None] = AmountField(null=True)
    reason = models.CharField(max_length=300)
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    taken_back_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    taken_back_at = models.DateTimeField(null=True)
    follows_edits = models.BooleanField(
        default=True, help_text="False if an earlier release billed its days again after an edit."
    )

    objects = WaiverQuerySet.as_manager()

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.reason

    @property
    def amount(self) -> Decimal | None:
        """The adjustment that was waived. None if all of the period's overage was."""
        if self.due is None or self.invoiced is None:
            return None
        return Decimal(self.due - self.invoiced)

    @property
    def subject(self) -> str:
        """What was waived, like "the overage for Jan 2025"."""
        if self.amount is None:
            return f"the overage for {self.period}"
        return f"an adjustment of {format_money(self.amount, self.currency)} for {self.period}"

    def covers(self, charge: Charge, contract: Contract) -> bool:
        is_same_charge = (self.contract_id, self.charge) == (contract.pk, charge.key)
        if self.amount is not None:
            return is_same_charge and self.currency == charge.currency
        # Waived days stay waived when an edit hands them to another contract.
        has_days = charge.period.start in self.period and charge.period.end in self.period
        return charge.kind == ChargeKind.OVERAGE and (is_same_charge or has_days)

    def covered_part(self, cost: Decimal, currency: str) -> Decimal:
        """How much of a charge's cost this waives.

        A waiver from 100 to 130 covers 30 of a cost of 150, but only 10 of a cost of 110. So if
        the cost falls back, the customer is not credited for what they never paid.

        A correction of the currency keeps a contract's figures, so the waiver keeps its own too.
        """
        if self.due is None or self.invoiced is None:
            return cost
        invoiced, due = round_money(self.invoiced, currency), round_money(self.due, currency)
        low, high = sorted((invoiced, due))
        return min(max(cost, low), high) - invoiced
