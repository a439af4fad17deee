"""The kinds of price. Each has one module, which owns all that differs between kinds."""

from collections.abc import Mapping
from typing import Any

from plans.prices.base import Price, PriceValues
from plans.prices.one_rate import OneRate

__all__ = ["KINDS", "OneRate", "Price", "PriceValues"]

# Add a new kind last. If the required fields of several are filled in, the last one is meant.
KINDS: tuple[type[Price], ...] = (OneRate,)

PRICE_FIELDS = {name: field for kind in KINDS for name, field in kind.fields.items()}
PRICE_DEFAULTS = {name: value for kind in KINDS for name, value in kind.defaults.items()}


def price_values_in(row: Mapping[str, Any]) -> PriceValues:
    """The fields of a price that a form's values fill in. A 0 counts, but an unticked box not."""
    values = {name: row.get(name) for name in PRICE_FIELDS}
    return {
        name: each for name, each in values.items() if each not in (None, "") and each is not False
    }


def make_price(values: PriceValues) -> Price | None:
    """The price that these values state, if any. "Per 1,000" without an amount states none."""
    for kind in reversed(KINDS):
        if all(name in values for name in kind.required):
            return kind.from_values(kind.defaults | values)
    return None


def fill_blanks(entered: PriceValues, earlier: PriceValues) -> PriceValues:
    """Completes what is entered from the plan's price, or from the price that it amends.

    After 5.00 per 1,000, an amount of 4.00 means 4.00 per 1,000. Values that state a price take
    only the fields of their own kind, so that they can replace a price of another kind.
    """
    if price := make_price(entered):
        earlier = {name: value for name, value in earlier.items() if name in price.fields}
    return earlier | entered
