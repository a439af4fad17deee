from datetime import date, timedelta

import pytest

from tests.helpers import csv_text, parse_csv
from tests.pages import read

PAGE = "/orgs/acme/usage/"


def daily(operator, quantity, first="2025-01-01", last="2025-06-14", meter="data_points"):
    start = date.fromisoformat(first)
    days = (start + timedelta(n) for n in range((date.fromisoformat(last) - start).days + 1))
    operator.load(
        csv_text([{"date": d, "meter": meter, "quantity": quantity(d)} for d in days]).encode()
    )


def forecasts(operator, *dates):
    rows = parse_csv(
        operator.run("forecast_report --org acme", *(f"--as-of={d}" for d in dates)).data
    )
    return [
        tuple(int(row[name]) if row[name] else None for name in ("low", "expected", "high"))
        for row in rows
    ]


def test_steady_usage_says_when_it_passes_the_limit_and_what_that_costs(as_, operator):
    operator.contracts({"meter": "data_points", "limit": 250, "overage_price": 2})
    daily(operator, lambda day: 10)
    page = as_("manager").get(PAGE)
    made = page.context["panel"].forecast
    assert made.end.low <= made.end.expected == pytest.approx(300, abs=4)
    assert made.passes_on in (date(2025, 6, 25), date(2025, 6, 26))
    assert f"{2 * (made.end.expected - 250)}.00 USD" in page.text
    [told] = as_("manager").get("/api/v1/organizations/acme/forecasts").json()["results"]
    assert [(told["low"], told["expected"], told["high"])] == forecasts(operator)
    heading = as_("sales").get("/sales/?show=heading").context["portfolio_rows"]
    assert [row.forecasts[row.fullest.meter] for row in heading] == [made]


def test_a_unique_count_flattens_as_last_months_did(operator):
    operator.contracts()
    daily(operator, lambda day: min(day.day, 10) * 100, meter="mau")
    assert forecasts(operator, "2025-06-14") == [(1000, 1000, 1000)]


@pytest.mark.parametrize("bucket", ["month", "year"])
def test_usage_after_the_date_changes_no_forecast(bucket, operator):
    operator.contracts({"meter": "data_points", "bucket": bucket})
    daily(operator, lambda day: day.toordinal() * 7 % 23, last="2025-05-14")
    before = forecasts(operator, "2025-04-30", "2025-05-01", "2025-05-14")
    daily(operator, lambda day: 9999, first="2025-05-15")
    assert forecasts(operator, "2025-04-30", "2025-05-01", "2025-05-14") == before
    assert before[2][0] < before[2][1] < before[2][2]


def test_an_annual_bucket_leaves_out_its_opening_part_month(operator):
    operator.contracts({"bucket": "year", "start": "2025-01-20", "end": "2026-01-19"})
    daily(operator, lambda day: 100 * (day.day >= 1) + 50 * (day.day >= 25), meter="mau")
    [(_, expected, _)] = forecasts(operator, "2025-06-14")
    assert expected == pytest.approx(11 * 150 + 100, abs=2)


def test_a_month_row_is_not_used_for_a_date_inside_it(operator):
    operator.contracts()
    operator.totals({f"2025-0{month}": 300 for month in range(1, 7)})
    inside, at_its_end = forecasts(operator, "2025-05-14", "2025-06-15")
    assert (inside[1], at_its_end[1]) == (None, pytest.approx(300 + 150 * 2**0.5, abs=2))


def test_with_too_little_history_it_says_so(as_, operator):
    operator.contracts({"meter": "data_points"})
    daily(operator, lambda day: 10, first="2025-04-01")
    assert read(as_("manager").get(PAGE)).tile("Expected") == []
    assert (
        as_("manager").get("/api/v1/organizations/acme/forecasts").json()["results"][0]["expected"]
        is None
    )


def test_a_jump_today_adds_to_the_days_still_to_come(operator):
    operator.contracts({"meter": "data_points"})
    daily(operator, lambda day: 10)
    [before] = forecasts(operator)
    daily(operator, lambda day: 510, first="2025-06-15", last="2025-06-15")
    assert forecasts(operator)[0][1] == pytest.approx(before[1] + 500, abs=1)


def test_a_month_with_no_data_yet_is_not_forecast_to_be_zero(operator):
    operator.contracts({"meter": "data_points"})
    daily(operator, lambda day: 10, last="2025-05-31")
    assert forecasts(operator) == [(None, None, None)]
