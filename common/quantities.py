"""Usage is exact: a whole number, or a decimal of up to 9 places. It is never a float."""

import decimal
import json
import re
from contextlib import suppress
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from django.db import models

from common.fields import MAX_INTEGER

Quantity = int | Decimal

BILLION = 10**9
NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?")
# In JSON, a quote that ends a value. One that ends a key is followed by a colon.
TEXT_VALUE = re.compile(r'"[,\]}]')

# One quantity can have 28 digits, which is all that Python's default keeps. Sums need more. Each
# new thread starts from DefaultContext.
decimal.DefaultContext.prec = decimal.getcontext().prec = 60


def tidy(quantity: Quantity) -> Quantity:
    """Drops zeros after the point: 2.50 gives 2.5, and 3.0 gives the int 3."""
    if isinstance(quantity, int) or quantity == int(quantity):
        return int(quantity)
    return quantity.normalize()


def plain(quantity: Quantity) -> int | str:
    """For a CSV cell or stored JSON: an int, or text like "0.000000001" with no exponent."""
    quantity = tidy(quantity)
    return quantity if isinstance(quantity, int) else f"{quantity:f}"


def parse_quantity(text: str) -> Quantity | None:
    """Reads a number as JSON writes it, rounded half up to 9 places. None if it is no quantity."""
    if NUMBER.fullmatch(text):
        with suppress(decimal.InvalidOperation):
            quantity = Decimal(text).quantize(Decimal(1) / BILLION, ROUND_HALF_UP)
            return tidy(quantity) if int(quantity) <= MAX_INTEGER else None
    return None


class QuantitiesField(models.JSONField):
    """A list or dict of quantities. Decimals are stored as text, or JSON would make them floats."""

    def get_prep_value(self, value: Any) -> Any:
        return _each(value, lambda each: plain(each) if isinstance(each, Decimal) else each)

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        if value is None:
            return None
        stored = json.loads(value)
        if not TEXT_VALUE.search(value):  # Whole numbers, which nearly all are.
            return stored
        return _each(stored, lambda each: Decimal(each) if isinstance(each, str) else each)


def _each(values: Any, convert: Any) -> Any:
    if isinstance(values, dict):
        return {key: convert(each) for key, each in values.items()}
    return [convert(each) for each in values] if isinstance(values, list) else values
