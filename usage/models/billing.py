"""An invoice copies all that it states, and is corrected only by another."""

from decimal import Decimal
from typing import Any

from django.db import models
from django.db.models import Q

from accounts.models import Organization, User
from contracts.models import Contract
from contracts.periods import Period, Span


class AmountField(models.Field[Any, Any]):
    """A decimal kept as text. SQLite would keep a numeric column as a float."""

    def get_internal_type(self) -> str:
        return "TextField"

    def to_python(self, value: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def from_db_value(self, value: str | None, *context: Any) -> Decimal | None:
        return self.to_python(value)

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else f"{Decimal(value):f}"


class ForCharge(models.Model):
    """Belongs to one charge of a contract: a bucket's fee, or a period's overage."""

    charge = models.CharField(
        max_length=40, help_text="Names it through edits that move its dates."
    )
    period_start = models.DateField()
    period_end = models.DateField()
    currency = models.CharField(max_length=3)

    class Meta:
        abstract = True

    @property
    def period(self) -> Span:
        one_month = self.period_start.replace(day=1) == self.period_end.replace(day=1)
        return (Period if one_month else Span)(self.period_start, self.period_end)


class Invoice(ForCharge):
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
    lines = models.JSONField(help_text="Triples of what, its arithmetic, and its amount.")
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
            dict(zip(("item", "arithmetic", "amount"), line, strict=True)) for line in self.lines
        ]

    @property
    def title(self) -> str:
        charged = self.charge.partition(":")[0].capitalize()
        return f"{charged} adjustment" if self.kind == self.Kind.ADJUSTMENT else charged


class InvoiceCounter(models.Model):
    """One row. Unlike a sequence, it rolls back, so numbers have no gaps."""

    last = models.PositiveBigIntegerField(default=0)

    def __str__(self) -> str:
        return str(self.last)


class HeldAdjustment(ForCharge):
    """An adjustment that waits for Sales. Each daily run works these out anew."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="held_adjustments")
    amount: models.Field[Any, Decimal] = AmountField()
    lines = models.JSONField()
    is_replaced = models.BooleanField(help_text="New invoices for the same days wait behind it.")

    class Meta:
        ordering = ("contract", "period_start")

    def __str__(self) -> str:
        return f"{self.charge}: {self.amount}"


class Waiver(ForCharge):
    """Forgoes the step from one sum to another or, with neither, a period's whole overage."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="waivers")
    invoiced: models.Field[Any, Decimal | None] = AmountField(null=True)
    due: models.Field[Any, Decimal | None] = AmountField(null=True)
    reason = models.CharField(max_length=300)
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField()

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.reason

    @property
    def amount(self) -> Decimal | None:
        return None if self.due is None or self.invoiced is None else self.due - self.invoiced

    def part_of(self, cost: Decimal) -> Decimal:
        """How much of a cost it covers. If the cost falls back, nothing unpaid is credited."""
        if self.due is None or self.invoiced is None:
            return cost
        low, high = sorted((self.invoiced, self.due))
        covered: Decimal = min(max(cost, low), high) - self.invoiced
        return covered
