"""Form fields for dates, currencies and codes."""

from collections.abc import Mapping
from datetime import date
from functools import cache
from types import MappingProxyType
from typing import Any

from babel.core import get_global
from babel.numbers import get_currency_name, get_territory_currencies, is_currency
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import QuerySet

COMMON_CURRENCIES = ("USD", "EUR", "GBP", "JPY", "KRW")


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
    """A currency. Pages offer a menu, and files and the API may give any code, in either case."""

    widget = CurrencySelect

    def to_python(self, value: Any) -> str:
        currency = (super().to_python(value) or "").upper()
        if currency and not is_currency(currency):
            raise forms.ValidationError("Use a three-letter currency code, like USD or JPY.")
        return currency


class CodeField(forms.ModelChoiceField):  # type: ignore[type-arg]
    """A plan or a meter, chosen by its code.

    An import fills `fetched` with every plan or meter, so that its rows need no query each.
    """

    fetched: Mapping[str, Any] = MappingProxyType({})

    def __init__(self, queryset: QuerySet[Any], **kwargs: Any) -> None:
        super().__init__(queryset, to_field_name="code", **kwargs)

    def to_python(self, value: Any) -> Any:
        return (value and self.fetched.get(str(value))) or super().to_python(value)
