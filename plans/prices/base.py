"""What every kind of price has. A price knows nothing of the database, dates or invoices."""

from abc import ABC, abstractmethod
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple, Self

from django import forms

from common.quantities import Quantity

# A price as it is entered, by its fields' names, like {"overage_price": 5, "price_per": 1000}.
# A field that is blank has no key.
PriceValues = dict[str, Any]


class Rate(NamedTuple):
    """What some units cost: 5.00 per 1,000 is `Rate(Decimal("5.00"), 1000)`."""

    amount: Decimal
    per: int = 1
    name: str = ""  # Tells an invoice's lines apart, if a price has several rates.


class Price(ABC):
    """The price of usage above a limit. Each kind is a frozen dataclass."""

    # What is entered for it. Each is also a column of the contracts file, and a field of the API.
    # Kinds may share a field.
    fields: ClassVar[dict[str, forms.Field]]
    # The fields without which there is no such price. An error about a price points to the first.
    required: ClassVar[tuple[str, ...]]
    defaults: ClassVar[PriceValues] = {}  # What a blank field means, if the plan does not say.

    @classmethod
    @abstractmethod
    def from_values(cls, values: PriceValues) -> Self:
        """The price that these values state. They have the required fields and the defaults."""

    @abstractmethod
    def values(self) -> PriceValues:
        """What `from_values` would make this price of. Each field must read its value's `str`."""

    @abstractmethod
    def describe(self, currency: str, unit: str) -> str:
        """The price as pages and the history word it. `unit` is the meter's, like GB, or blank."""

    @abstractmethod
    def lines(self, units: Quantity, cumulative: Quantity) -> dict[Rate, Quantity]:
        """What a bucket costs so far, as the quantity that is charged at each rate.

        With 1,200 used of a limit of 1,000, `units` is 200 and `cumulative` is 1,200.
        """
