"""Form fields that take numbers as people type them."""

import re
from decimal import Decimal
from typing import Any

from django import forms

from common.fields import MAX_INTEGER
from common.formats import SUFFIXES

# A comma is accepted only before three digits, because "1,5" may mean one and a half.
NUMBER = r"(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d+)?"
MAX_NUMBER_LENGTH = 100  # Far more than any field allows, and far less than overflows a Decimal.


def _number_text(value: Any) -> str:
    if isinstance(value, Decimal):  # A stored amount, whose `str` may be 2.5E-7 or 1.2E+3.
        return f"{value:f}"
    text = "" if value is None else str(value).strip()
    if len(text) > MAX_NUMBER_LENGTH:
        raise forms.ValidationError("This is too long for a number. Use fewer digits.", "too_long")
    return text


class QuantityField(forms.IntegerField):
    """A whole number, typed as 5000000, 5,000,000 or 5M."""

    widget = forms.TextInput
    default_error_messages = {
        "invalid": "Write a whole number, 0 or more, like 5000000, 5,000,000 or 5M."
    }

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_value=MAX_INTEGER, **kwargs)

    def prepare_value(self, value: Any) -> Any:
        return f"{value:,}" if isinstance(value, int) else value

    def to_python(self, value: Any) -> int | None:
        text = _number_text(value).upper()
        if not text:
            return None
        match = re.fullmatch(rf"({NUMBER}) ?([KMBT]?)", text)
        # "5.000" is five thousand in much of the world, so it is not read as five.
        if match and not re.fullmatch(r"\d{1,3}\.\d{3}", text):
            quantity = Decimal(match[1].replace(",", "")) * SUFFIXES.get(match[2], 1)
            if quantity == int(quantity):
                return int(quantity)
        raise forms.ValidationError(self.error_messages["invalid"], "invalid")


class MoneyField(forms.DecimalField):
    """An amount, typed as 1200.5 or 1,200.50."""

    widget = forms.TextInput
    default_error_messages = {
        "invalid": "Write an amount, 0 or more, with no currency sign, like 1200 or 1,200.50."
    }

    def prepare_value(self, value: Any) -> Any:
        return f"{value.normalize():,f}" if isinstance(value, Decimal) else value

    def to_python(self, value: Any) -> Any:
        text = _number_text(value)
        if not text:
            return None
        if not re.fullmatch(NUMBER, text):
            raise forms.ValidationError(self.error_messages["invalid"], "invalid")
        return Decimal(text.replace(",", "")).normalize()
