from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from common import formats
from common.money import format_money
from common.number_fields import MoneyField, QuantityField
from common.quantities import Quantity
from plans.prices.base import Price, PriceValues, Rate


@dataclass(frozen=True)
class OneRate(Price):
    """Every unit costs the same. At 5.00 per 1,000, 250 units cost 1.25."""

    amount: Decimal
    per: int = 1

    fields = {
        "overage_price": MoneyField(max_digits=15, decimal_places=8, required=False),
        "price_per": QuantityField(label="Per (units)", min_value=1, required=False),
    }
    required = ("overage_price",)
    defaults = {"price_per": 1}

    @classmethod
    def from_values(cls, values: PriceValues) -> Self:
        return cls(values["overage_price"], values["price_per"])

    def values(self) -> PriceValues:
        return {"overage_price": self.amount, "price_per": self.per}

    def describe(self, currency: str, unit: str) -> str:
        """0.50 USD per unit, or 5.00 USD per 1,000 GB."""
        if self.per > 1:
            units = f"{formats.number(self.per)} {unit}".strip()
        else:
            units = unit if unit and not unit.endswith("s") else "unit"  # Never "per hours".
        return f"{format_money(self.amount, currency)} per {units}"

    def lines(self, units: Quantity, cumulative: Quantity) -> dict[Rate, Quantity]:
        return {Rate(self.amount, self.per): units}
