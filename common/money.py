"""Money is worked out in exact fractions, and rounded once."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from math import floor

from common.quantities import Quantity
from common.shares import split

# The currencies that do not have two decimal places. These are written down here, and not asked of
# a library, because a change to any of them would adjust every invoice issued in that currency.
CURRENCIES_BY_PLACES = {
    0: (
        "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF "
        # ISO 4217 gives these a minor unit, which is no longer used in payments.
        "AFN ALL COP HUF IDR IQD IRR KPW LAK LBP MGA MMK SOS SYP YER "
        # These have been withdrawn.
        "ADP BYR ESP ITL LUF MGF MRO SLL STD TMM TRL ZMK ZWD"
    ),
    3: "BHD JOD KWD LYD OMR TND",
    4: "CLF UYW",
}
PLACES = {code: places for places, codes in CURRENCIES_BY_PLACES.items() for code in codes.split()}


def currency_places(currency: str) -> int:
    """The decimal places of an amount: 2 for USD, 0 for JPY and 3 for KWD."""
    return PLACES.get(currency, 2)


def round_money(amount: Fraction | Decimal, currency: str) -> Decimal:
    """Rounds half up to the currency's minor unit: 0.125 USD is 0.13, and 100.5 JPY is 101."""
    places = currency_places(currency)
    minor_units = floor(abs(Fraction(amount)) * 10**places + Fraction(1, 2))
    if amount < 0:
        minor_units = -minor_units
    return Decimal(f"{minor_units}e-{places}")


def split_money(amount: Decimal, weights: Sequence[Quantity], currency: str) -> list[Decimal]:
    """Parts in the currency's minor unit, which add up to the amount."""
    return split(amount, weights, currency_places(currency))


def format_money(amount: Decimal | str, currency: str) -> str:
    """1,200.00 USD. A price keeps the further places that it has, like 0.0049 USD.

    The currency's code is used because several currencies share a sign.
    """
    amount = Decimal(amount)
    own_places = len(f"{amount:f}".partition(".")[2].rstrip("0"))
    places = max(currency_places(currency), own_places)
    sign = "−" if amount < 0 else ""
    return f"{sign}{amount.copy_abs():,.{places}f} {currency}"
