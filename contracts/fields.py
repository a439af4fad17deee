"""Form fields that take values as people type them."""

import re
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from babel.core import get_global
from babel.numbers import get_currency_name, get_territory_currencies, is_currency
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator

from common.fields import MAX_INTEGER
from common.formats import SUFFIXES

# A comma is accepted only before three digits, because "1,5" may mean one and a half.
NUMBER = r"(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d+)?"
COMMON_CURRENCIES = ("USD", "EUR", "GBP", "JPY", "KRW")
MAX_NUMBER_LENGTH = 100  # Far more than any field allows, and far less than overflows a Decimal.


def _number_text(value: Any) -> str:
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


class DayField(forms.DateField):
    input_formats = ["%Y-%m-%d", "%Y/%m/%d"]
    default_error_messages = {"invalid": "Write a real date as YYYY-MM-DD."}
    default_validators = [
        MinValueValidator(date(1990, 1, 1), "Use a date in 1990 or later."),
        MaxValueValidator(date(2099, 12, 31), "Use a date in 2099 or earlier."),
    ]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"), **kwargs)


@cache
def currency_choices() -> list[tuple[str, str]]:
    """The currencies in use today, with the most common first."""
    territories = get_global("territory_currencies")
    codes = {code for each in territories for code in get_territory_currencies(each)}
    in_order = [*COMMON_CURRENCIES, *sorted(codes.difference(COMMON_CURRENCIES))]
    return [(code, f"{code} · {get_currency_name(code, locale='en')}") for code in in_order]


class CurrencySelect(forms.Select):
    def get_context(self, name: str, value: Any, attrs: dict[str, Any] | None) -> dict[str, Any]:
        """A stored currency that is no longer in use stays on offer."""
        choices = currency_choices()
        if value and value not in dict(choices):
            choices = [(value, value), *choices]
        if not self.is_required:
            choices = [("", f"The plan’s ({self.attrs.get('placeholder', 'default')})"), *choices]
        self.choices = choices
        return super().get_context(name, value, attrs)


class CurrencyField(forms.CharField):
    """Pages offer a menu. Files and the API may give any currency's code, in either case."""

    widget = CurrencySelect

    def to_python(self, value: Any) -> str:
        currency = (super().to_python(value) or "").upper()
        if currency and not is_currency(currency):
            raise forms.ValidationError("Use a three-letter currency code, like USD or JPY.")
        return currency
