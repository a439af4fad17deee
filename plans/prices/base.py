"""What every kind of price has. A price knows nothing of the database, dates or invoices."""

from abc import ABC, abstractmethod
from decimal import Decimal
from typing import NamedTuple

from common.quantities import Quantity


class Rate(NamedTuple):
    """What some units cost: 5.00 per 1,000 is `Rate(Decimal("5.00"), 1000)`."""

    amount: Decimal
    per: int = 1
    name: str = ""  # Tells an invoice's lines apart, if a price has several rates.


class Price(ABC):
    """The price of usage above a limit. Each kind is a frozen dataclass."""

    @abstractmethod
    def lines(self, units: Quantity, cumulative: Quantity) -> dict[Rate, Quantity]:
        """What a bucket costs so far, as the quantity that is charged at each rate.

        With 1,200 used of a limit of 1,000, `units` is 200 and `cumulative` is 1,200.
        """
