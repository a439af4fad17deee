"""The kinds of price. Each has one module, which owns all that differs between kinds."""

from plans.prices.base import Price
from plans.prices.one_rate import OneRate

KINDS: tuple[type[Price], ...] = (OneRate,)
