from decimal import Decimal

import pytest

from plans.models import Offer
from plans.prices import KINDS, OneRate, fill_blanks, make_price, price_values_in

EXAMPLES = [
    (OneRate(Decimal("0.00000025")), "", "0.00000025 USD per unit"),
    (OneRate(Decimal("1.2E+3")), "GB", "1,200.00 USD per GB"),
    (OneRate(Decimal(0)), "hours", "0.00 USD per unit"),
    (OneRate(Decimal(5), 1000), "GB", "5.00 USD per 1,000 GB"),
]


def test_each_kind_has_an_example():
    assert {type(price) for price, _, _ in EXAMPLES} == set(KINDS)


@pytest.mark.parametrize(("price", "unit", "text"), EXAMPLES)
def test_a_price_is_stored_and_described(price, unit, text):
    offer = Offer()
    offer.price_values = price_values_in(price.values())
    assert make_price(offer.price_values) == price
    assert price.describe("USD", unit) == text


@pytest.mark.parametrize(
    ("entered", "price"),
    [
        ({}, OneRate(5, 1000)),
        ({"overage_price": 4}, OneRate(4, 1000)),
        ({"price_per": 10}, OneRate(5, 10)),
    ],
)
def test_blanks_keep_the_earlier_price(entered, price):
    assert make_price(fill_blanks(entered, OneRate(5, 1000).values())) == price
