"""Money is worked out in exact fractions, and rounded once."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from math import floor

from babel.numbers import get_currency_precision

from common.quantities import Quantity
from common.shares import split


def round_money(amount: Fraction | Decimal, currency: str) -> Decimal:
    """Rounds half up to the currency's minor unit: 0.125 USD is 0.13, and 100.5 JPY is 101."""
    places = get_currency_precision(currency)
    minor_units = floor(abs(Fraction(amount)) * 10**places + Fraction(1, 2))
    if amount < 0:
        minor_units = -minor_units
    return Decimal(f"{minor_units}e-{places}")


def split_money(amount: Decimal, weights: Sequence[Quantity], currency: str) -> list[Decimal]:
    """Parts in the currency's minor unit, which add up to the amount."""
    return split(amount, weights, get_currency_precision(currency))


def format_money(amount: Decimal | str, currency: str) -> str:
    """1,200.00 USD. A price keeps the further places that it has, like 0.0049 USD.

    The currency's code is used because several currencies share a sign.
    """
    amount = Decimal(amount)
    own_places = len(f"{amount:f}".partition(".")[2].rstrip("0"))
    places = max(get_currency_precision(currency), own_places)
    sign = "−" if amount < 0 else ""
    return f"{sign}{amount.copy_abs():,.{places}f} {currency}"
