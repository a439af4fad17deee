"""What contracts cost, as tables of inputs and results."""

from decimal import Decimal

import pytest

from billing.pricing import price_contract
from tests.plain_values import CALLS, amendment, day, make_counted, make_terms, rate
from usage.reporting.report import report

JANUARY = {"end": day("2025-01-31")}
DOUBLED = (amendment("2025-01-16", fee=Decimal(620)),)


def lines_of(charges):
    """For each charge that costs something, each line's quantity, unit price, `per` and amount."""
    return {
        charge.key: [
            f"{line.quantity} × {line.unit_price}/{line.per} = {line.amount}"
            for line in charge.lines
        ]
        for charge in charges
        if charge.cost
    }


FEES = {
    "a whole month": (JANUARY, {"fee:2025-01": ["1 × 310/1 = 310.00"]}),
    "cut months": (
        {"start": day("2025-01-15"), "end": day("2025-02-10")},
        {"fee:2025-01": ["17 × 310/31 = 170.00"], "fee:2025-02": ["10 × 310/28 = 110.71"]},
    ),
    "quarters run from the start": (
        {"fee_per": "quarter", "start": day("2025-02-01"), "end": day("2025-05-31")},
        {"fee:quarter-1": ["1 × 310/1 = 310.00"], "fee:quarter-2": ["31 × 310/92 = 104.46"]},
    ),
    "a leap year": (
        {"bucket": "year", "start": day("2024-01-01"), "end": day("2024-03-01")},
        {"fee:year-1": ["61 × 310/366 = 51.67"]},
    ),
    "yen": (
        {"currency": "JPY", "start": day("2025-02-01"), "end": day("2025-02-10")},
        {"fee:2025-02": ["10 × 310/28 = 111"]},
    ),
    "a fee that was kept": (
        {"end": day("2025-01-10"), "fee_until": day("2025-01-31")},
        {"fee:2025-01": ["1 × 310/1 = 310.00"]},
    ),
    "a line for each fee": (
        JANUARY | {"amendments": DOUBLED},
        {"fee:2025-01": ["15 × 310/31 = 150.00", "16 × 620/31 = 320.00"]},
    ),
}


@pytest.mark.parametrize(("changes", "expected"), FEES.values(), ids=FEES)
def test_fees(changes, expected):
    terms = make_terms(fee=Decimal(310), **changes)
    assert lines_of(price_contract(terms, [], terms.end)) == expected


@pytest.mark.parametrize(("as_of", "cost"), [("2025-01-15", 310), ("2025-01-16", 470)])
def test_an_amendment_is_billed_from_its_date(as_of, cost):
    terms = make_terms(fee=Decimal(310), amendments=DOUBLED, **JANUARY)
    assert [charge.cost for charge in price_contract(terms, [], day(as_of))] == [cost]


OVERAGE = {
    "half a cent rounds up": (
        {"price": rate("0.125")},
        {"2025-01-05": 101},
        {"overage:2025-01": ["1 × 0.125/1 = 0.13"]},
    ),
    "a part of a block": (
        {"price": rate("5", 1000)},
        {"2025-01-05": 350},
        {"overage:2025-01": ["250 × 5/1000 = 1.25"]},
    ),
    "decimal usage": (
        {"price": rate("2")},
        {"2025-01-05": Decimal("100.25")},
        {"overage:2025-01": ["0.25 × 2/1 = 0.50"]},
    ),
    "a year bills each month's new overage": (
        {"price": rate("1"), "bucket": "year"},
        {"2025-01-05": 110, "2025-03-05": 5},
        {"overage:2025-01": ["10 × 1/1 = 10.00"], "overage:2025-03": ["5 × 1/1 = 5.00"]},
    ),
    "a line for each price": (
        {"price": rate("0.1"), "amendments": (amendment("2025-01-16", price=rate("0.2")),)},
        {"2025-01-15": 300, "2025-01-16": 500},
        {"overage:2025-01": ["200 × 0.1/1 = 20.00", "500 × 0.2/1 = 100.00"]},
    ),
    "one price is rounded once, though the limit rose": (
        {"price": rate("0.005"), "amendments": (amendment("2025-01-16", 110),)},
        {"2025-01-15": 101, "2025-01-16": 11},
        {"overage:2025-01": ["2 × 0.005/1 = 0.01"]},
    ),
    "an anniversary's month has two charges": (
        {"price": rate("1"), "bucket": "year", "start": day("2024-06-15")},
        {"2025-06-14": 101, "2025-06-15": 102},
        {"overage:2025-06": ["1 × 1/1 = 1.00"], "overage:2025-06:2": ["2 × 1/1 = 2.00"]},
    ),
    "no price": ({}, {"2025-01-05": 500}, {}),
}


@pytest.mark.parametrize(("changes", "usage", "expected"), OVERAGE.values(), ids=OVERAGE)
def test_overage(changes, usage, expected):
    terms = make_terms(**changes)
    rows = list(report(terms, CALLS, [], make_counted(usage)))
    assert lines_of(price_contract(terms, rows, None)) == expected


@pytest.mark.parametrize(("bucket", "final"), [("month", [1, 3]), ("year", [1])])
def test_a_charge_is_not_final_while_a_month_that_it_adds_up_is_uncounted(bucket, final):
    terms, counted = make_terms(price=rate("1"), bucket=bucket), make_counted({})
    counted.final_months = {(CALLS.pk, day(f"2025-0{month}-01")): [] for month in (1, 2, 3)}
    rows = list(report(terms, CALLS, [], counted))
    charges = price_contract(terms, rows, None, [day("2025-02-01")])
    assert [charge.period.start.month for charge in charges if charge.is_final] == final
