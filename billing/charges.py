"""The things that a customer pays for, as plain values."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.db.models import TextChoices

from common.money import round_money
from common.quantities import Quantity
from contracts.periods import Span
from plans.prices.base import Rate

ChargeId = tuple[str, str]  # A charge's key, and its currency.


class ChargeKind(TextChoices):
    FEE = "fee"
    OVERAGE = "overage"

    def invoice_title(self, *, is_adjustment: bool) -> str:
        return f"{self.label} adjustment" if is_adjustment else self.label


class Line(NamedTuple):
    """One line of a charge. Its fields are those of the `InvoiceLine` that it may become."""

    item: str
    arithmetic: str
    amount: Decimal
    quantity: Quantity | None = None
    unit_price: Decimal | None = None
    per: int = 1

    @classmethod
    def at_rate(
        cls, item: str, arithmetic: str, quantity: Quantity, rate: Rate, currency: str
    ) -> "Line":
        """250 units at 5.00 per 1,000 come to 1.25. Each line is rounded once."""
        amount = round_money(Fraction(rate.amount) * Fraction(quantity) / rate.per, currency)
        return cls(item, arithmetic, amount, quantity, rate.amount, rate.per)

    def as_text(self) -> dict[str, str]:
        """For JSON, in which an amount is text."""
        return {"item": self.item, "arithmetic": self.arithmetic, "amount": f"{self.amount:f}"}


@dataclass(frozen=True)
class Charge:
    """One thing to pay for: a fee period's fee, or a period's overage."""

    key: str  # Like `fee:2025-03`. It stays the same if the contract's dates are edited.
    kind: ChargeKind
    period: Span
    currency: str
    lines: list[Line]
    is_final: bool = True  # False while the usage that it depends on may still change.

    @property
    def id(self) -> ChargeId:
        return self.key, self.currency

    @property
    def cost(self) -> Decimal:
        return total_of(self.lines)

    def is_before(self, day: date) -> bool:
        """A fee is owed on its period's first day, and overage on its last."""
        return (self.period.start if self.kind == ChargeKind.FEE else self.period.end) < day


def total_of(lines: Iterable[Line]) -> Decimal:
    return sum((line.amount for line in lines), Decimal())
