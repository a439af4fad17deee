from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from common.quantities import Quantity
from plans.prices.base import Price, Rate


@dataclass(frozen=True)
class OneRate(Price):
    """Every unit costs the same. At 5.00 per 1,000, 250 units cost 1.25."""

    amount: Decimal
    per: int = 1

    def lines(self, units: Quantity, cumulative: Quantity) -> dict[Rate, Quantity]:
        return {Rate(self.amount, self.per): units}

    def __iter__(self) -> Iterator[Any]:
        return iter((self.amount, self.per))
