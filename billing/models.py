"""Invoices, and what Sales decide on them. An invoice copies all it states, and never changes."""

from datetime import timedelta
from decimal import Decimal
from typing import Any, Self, TypeVar

from django.db import models
from django.db.models import Q

from accounts.models import Organization, User
from common.dates import month_of
from common.fields import AmountField
from contracts.models import Contract
from contracts.periods import Period, Span

ModelT = TypeVar("ModelT", bound=models.Model)

NEEDS_APPROVAL_AFTER = timedelta(days=90)


class ChargeRecordQuerySet(models.QuerySet[ModelT]):
    def for_organization(self, organization: Organization | int) -> Self:
        return self.filter(contract__organization=organization)


class ChargeRecord(models.Model):
    """A row about one charge of a contract: a fee, or a period's overage."""

    charge = models.CharField(
        max_length=40,
        help_text="Identifies the charge, like fee:2025-03, even if the contract's dates move.",
    )
    period_start = models.DateField()
    period_end = models.DateField()
    currency = models.CharField(max_length=3)

    class Meta:
        abstract = True

    @property
    def period(self) -> Span:
        if month_of(self.period_start) == month_of(self.period_end):
            return Period(self.period_start, self.period_end)
        return Span(self.period_start, self.period_end)


class Invoice(ChargeRecord):
    class Kind(models.TextChoices):
        FEE = "fee"
        OVERAGE = "overage"
        ADJUSTMENT = "adjustment"

    number = models.PositiveBigIntegerField(unique=True)
    organization = models.ForeignKey(Organization, models.PROTECT, related_name="invoices")
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="invoices")
    contract_reference = models.CharField(max_length=60)
    kind = models.CharField(max_length=20, choices=Kind)
    issued_at = models.DateTimeField()
    amount: models.Field[Any, Decimal] = AmountField()
    lines = models.JSONField(help_text="Triples of an item, its arithmetic, and its amount.")
    vendor = models.JSONField(help_text="Name, address and tax number.")
    customer = models.JSONField(help_text="Name, address and tax number.")

    class Meta:
        ordering = ("number",)
        constraints = (
            models.UniqueConstraint(
                fields=["contract", "charge", "currency"],
                condition=~Q(kind="adjustment"),
                name="each_charge_invoiced_once",
            ),
        )

    def __str__(self) -> str:
        return f"{'Credit note' if self.amount < 0 else 'Invoice'} {self.number}"

    @property
    def named_lines(self) -> list[dict[str, str]]:
        return [
            {"item": item, "arithmetic": arithmetic, "amount": amount}
            for item, arithmetic, amount in self.lines
        ]

    @property
    def title(self) -> str:
        return invoice_title(self.charge, is_adjustment=self.kind == self.Kind.ADJUSTMENT)


def invoice_title(charge_key: str, *, is_adjustment: bool) -> str:
    """Fee, Overage, Fee adjustment or Overage adjustment."""
    charged = Invoice.Kind(charge_key.partition(":")[0]).label
    return f"{charged} adjustment" if is_adjustment else charged


class InvoiceCounter(models.Model):
    """One row, with the last invoice number. Unlike a sequence it rolls back, leaving no gaps."""

    last = models.PositiveBigIntegerField(default=0)

    def __str__(self) -> str:
        return str(self.last)


class LateCharge(ChargeRecord):
    """A charge that an edit added to a period long past. Its first invoice needs approval."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="late_charges")

    def __str__(self) -> str:
        return self.charge


class HeldAdjustment(ChargeRecord):
    """An adjustment or a late charge that waits for Sales to approve or waive it."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="held_adjustments")
    amount: models.Field[Any, Decimal] = AmountField()
    lines = models.JSONField()
    is_replaced = models.BooleanField(
        help_text="It is a credit, and new invoices for the same days wait until it is approved."
    )

    objects = ChargeRecordQuerySet.as_manager()

    class Meta:
        ordering = ("contract", "period_start")

    def __str__(self) -> str:
        return f"{self.charge}: {self.amount}"

    @property
    def amount_text(self) -> str:
        """A form posts this back, so that nobody approves an amount that they were not shown."""
        return f"{self.amount:f}"


class Waiver(ChargeRecord):
    """Money that Sales have decided never to bill, or never to credit.

    A waived adjustment has both amounts: with `invoiced` 100 and `due` 130, the 30 between them
    is never billed. With neither amount, all of the period's overage is waived.
    """

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="waivers")
    invoiced: models.Field[Any, Decimal | None] = AmountField(null=True)
    due: models.Field[Any, Decimal | None] = AmountField(null=True)
    reason = models.CharField(max_length=300)
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField()

    objects = ChargeRecordQuerySet.as_manager()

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

    def covered_part(self, cost: Decimal) -> Decimal:
        """How much of a charge's cost this waives.

        A waiver from 100 to 130 covers 30 of a cost of 150, but only 10 of a cost of 110. So if
        the cost falls back, the customer is not credited for what they never paid.
        """
        if self.due is None or self.invoiced is None:
            return cost
        low, high = sorted((self.invoiced, self.due))
        covered: Decimal = min(max(cost, low), high) - self.invoiced
        return covered
