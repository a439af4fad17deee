"""Parts always add up to the whole, and each is as near to its exact share as it can be."""

from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.money import split_money
from common.shares import split

WEIGHTS = st.integers(0, 5) | st.integers(0, 2**63) | st.decimals(0, 1000, places=9)


@pytest.mark.parametrize(
    ("amount", "weights", "currency", "parts"),
    [
        ("1.00", [1, 1, 1], "USD", ["0.34", "0.33", "0.33"]),
        ("1.00", [1, 2], "USD", ["0.33", "0.67"]),
        ("0.01", [0, 1, 1], "USD", ["0.00", "0.01", "0.00"]),
        ("100", [1, 1, 1], "JPY", ["34", "33", "33"]),
        ("1.000", [Decimal("0.5"), 1], "KWD", ["0.333", "0.667"]),
        ("0.00", [0, 0], "USD", ["0.00", "0.00"]),
    ],
)
def test_money_is_split_in_its_minor_unit(amount, weights, currency, parts):
    assert list(map(str, split_money(Decimal(amount), weights, currency))) == parts


@settings(max_examples=300)
@given(
    units=st.integers(-(10**15), 10**15) | st.integers(0, 20),
    weights=st.lists(WEIGHTS, min_size=1, max_size=8).filter(any),
    places=st.integers(0, 4),
)
def test_parts_add_up_and_no_other_rounding_is_nearer(units, weights, places):
    whole = Decimal(units).scaleb(-places)
    parts = split(whole, weights, places)
    assert sum(parts) == whole
    assert {part.as_tuple().exponent for part in parts} == {-places}
    errors = [
        Fraction(part) * 10**places - units * Fraction(weight) / Fraction(sum(weights))
        for part, weight in zip(parts, weights, strict=True)
    ]
    assert all(abs(error) < 1 for error in errors)
    # Moving one minor unit from any part to another would not bring the two nearer.
    assert all(abs(one - other) <= 1 for one, other in combinations(errors, 2))
