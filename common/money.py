"""Money is worked out in exact fractions, and rounded once."""

from decimal import Decimal
from fractions import Fraction
from math import floor

from babel.numbers import get_currency_precision


def rounded(amount: Fraction | Decimal, currency: str) -> Decimal:
    """Half up, to the currency's own minor unit."""
    places = get_currency_precision(currency)
    units = floor(abs(Fraction(amount)) * 10**places + Fraction(1, 2))
    return Decimal(f"{'-' if amount < 0 and units else ''}{units}e-{places}")


def money(amount: Decimal | str, currency: str) -> str:
    """With the currency's code, since several share a sign. A price keeps its extra places."""
    amount = Decimal(amount)
    exact = len(f"{amount:f}".partition(".")[2].rstrip("0"))
    places = max(get_currency_precision(currency), exact)
    return f"{'−' if amount < 0 else ''}{amount.copy_abs():,.{places}f} {currency}"
