from decimal import Decimal

import pytest

from common.money import format_money, round_money


@pytest.mark.parametrize(
    ("currency", "rounded"),
    [
        ("USD", "1,234.57"),
        ("JPY", "1,235"),
        ("HUF", "1,235"),
        ("COP", "1,235"),
        ("IDR", "1,235"),
        ("IQD", "1,235"),
        ("KWD", "1,234.568"),
        ("CLF", "1,234.5679"),
        ("PKR", "1,234.57"),
    ],
)
def test_each_currency_has_fixed_places(currency, rounded):
    amount = round_money(Decimal("1234.56785"), currency)
    assert format_money(amount, currency) == f"{rounded} {currency}"
