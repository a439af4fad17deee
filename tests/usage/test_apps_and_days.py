"""Usage by App's table, Usage by Day, and the figures in Usage History's list."""

from decimal import Decimal

import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st
from plotly.graph_objects import Figure

from billing import issuing
from common.shares import split
from contracts.models import Contract
from tests.helpers import csv_text, parse_csv, queries_for
from tests.pages import read

PAGE = "/orgs/acme/usage/"
EMAILS = {"meter": "emails", "limit": 100, "overage_price": "0.5", "invoice_from": "2025-01-01"}


def send(operator, *totals):
    rows = [{"date": d, "app": app, "meter": "emails", "quantity": q} for d, app, q in totals]
    operator.load(csv_text(rows).encode(), "")


def download(client, path, *columns):
    return [tuple(row[name] for name in columns) for row in parse_csv(client.get(path).text)]


def shares(client, query=""):
    columns = ("app", "usage", "percent", "change", "overage_cost")
    return download(client, f"{PAGE}apps.csv?contract=C-1&{query}", *columns)


@given(st.integers(0, 10**30), st.lists(st.integers(0, 10**19), min_size=1).filter(any))
def test_parts_add_up_and_each_is_within_a_cent(cents, weights):
    parts = [int(part.scaleb(2)) for part in split(Decimal(f"{cents}e-2"), weights, 2)]
    assert sum(parts) == cents
    for part, weight in zip(parts, weights, strict=True):
        assert abs(part * sum(weights) - cents * weight) < sum(weights)


def test_the_apps_shares_of_a_cost_add_up_to_its_invoice(operator, as_):
    operator.contracts(EMAILS)
    send(operator, ("2025-04-03", "a", 40), ("2025-04-03", "gone", 7))
    send(operator, *(("2025-05-20", app, 100) for app in "abc"))
    operator.run("run_daily")
    assert shares(as_("manager"), "apps=2025-05-01") == [
        ("a", "100", "33.4", "60", "33.34"),
        ("b", "100", "33.3", "100", "33.33"),
        ("c", "100", "33.3", "100", "33.33"),
        ("gone", "0", "0.0", "-7", "0"),
    ]
    assert parse_csv(operator.run("invoice_report").data)[-1]["amount"] == "100.00"
    page = as_("manager").get(f"{PAGE}?by=app&apps=2025-05-01").text
    assert all(text in page for text in ("Change from Apr 2025", "+150%", "−100%", "100.00 USD"))


def test_no_cost_is_shown_to_operations_or_once_it_is_waived(operator, as_, people):
    operator.contracts(EMAILS)
    send(operator, ("2025-05-20", "a", 300))
    assert shares(as_("operations"), "apps=2025-05-01") == [("a", "300", "100.0", "300", "")]
    assert "USD" not in as_("operations").get(f"{PAGE}?by=app&apps=2025-05-01").text
    contract = Contract.objects.get()
    issuing.waive_overage(contract, "overage:2025-05", "Goodwill", people.sales, timezone.now())
    assert shares(as_("manager"), "apps=2025-05-01") == [("a", "300", "100.0", "300", "")]


def test_a_running_month_is_compared_with_the_same_days_of_the_last(operator, as_):
    operator.contracts(EMAILS)
    send(operator, ("2025-05-15", "a", 10), ("2025-05-16", "a", 500), ("2025-06-02", "a", 12))
    assert shares(as_("manager")) == [("a", "12", "100.0", "2", "")]
    assert ["May 1 – 15, 2025"] in read(as_("manager").get(f"{PAGE}?by=app")).figures("thead th")


@pytest.mark.parametrize(("first_day", "is_said"), [("2024-01-20", False), ("2024-04-20", True)])
def test_a_year_before_that_began_late_is_pointed_out(first_day, is_said, operator, as_):
    operator.contracts(EMAILS | {"bucket": "year"})
    send(operator, (first_day, "a", 10), ("2025-06-02", "a", 90))
    page = as_("manager").get(f"{PAGE}?by=app&apps=year-2025-01-01").text
    assert read(page).figures("p.notice") == ([["Apr 2024"]] if is_said else [])


def test_a_contract_year_adds_up_its_months_shares(operator, as_):
    operator.contracts(EMAILS | {"bucket": "year"})
    send(operator, ("2024-03-01", "a", 30), ("2024-07-01", "a", 999), ("2025-01-05", "a", 100))
    send(operator, ("2025-02-05", "b", 20), ("2025-03-05", "a", 10), ("2025-03-05", "b", 30))
    assert shares(as_("manager"), "apps=year-2025-01-01") == [
        ("a", "110", "68.8", "80", "5.00"),
        ("b", "50", "31.2", "50", "25.00"),
    ]


def test_more_apps_need_no_more_queries(operator, as_):
    operator.contracts(EMAILS)
    counts = []
    for apps in (2, 12):
        send(operator, *((f"2025-0{m}-02", f"app-{n}", 90) for n in range(apps) for m in (5, 6)))
        counts.append(queries_for(as_("manager"), f"{PAGE}?by=app"))
    assert counts[0] == counts[1]


def test_each_day_has_its_own_limit_and_overage_stays_after_a_raise(operator, as_):
    operator.contracts(EMAILS, EMAILS | {"effective": "2025-06-10", "limit": 200})
    send(operator, ("2025-05-03", "a", 5), ("2025-05-31", "a", 6))
    send(operator, ("2025-06-03", "a", 130), ("2025-06-12", "a", 20))
    path = "/orgs/acme/usage.csv?contract=C-1&meter=emails&by=day"
    days = download(as_("manager"), path, "cumulative", "limit", "overage", "cumulative_before")
    assert [days[day - 1] for day in (2, 3, 12, 16, 30)] == [
        ("0", "100", "0", "0"),
        ("130", "100", "30", "5"),
        ("150", "200", "30", "5"),
        ("", "200", "", "5"),
        ("", "200", "", "11"),
    ]


@pytest.mark.parametrize("bucket", ["month", "year"])
@pytest.mark.parametrize("start", ["2025-01-01", "2025-01-20", "2025-06-10"])
def test_the_days_end_where_the_tiles_do(bucket, start, operator, as_):
    operator.contracts(EMAILS | {"bucket": bucket, "start": start})
    days = [f"2025-0{month}-{day:02}" for month in range(1, 7) for day in (1, 12, 25)][:-1]
    send(operator, *((day, "a", 20 + number) for number, day in enumerate(days)))
    panel = as_("manager").get(f"{PAGE}?by=day").context["panel"]
    today = [day for day in panel.running_days if day.so_far is not None][-1]
    row, last, end = panel.latest_bucket.row, panel.running_days[-1].forecast, panel.forecast.end
    assert (str(today.day), today.so_far, today.overage) == (
        "2025-06-15",
        row.cumulative,
        row.overage,
    )
    assert (last.low, last.expected, last.high) == (end.low, end.expected, end.high)
    assert {"Usage so far", "Usage limit", "Forecast", "Likely range"} <= {
        trace.name for trace in Figure(panel.chart).data
    }


def test_a_contract_that_has_ended_has_no_view_by_day(operator, as_):
    operator.contracts(EMAILS | {"end": "2025-06-10"})
    assert "Usage by Day" not in as_("manager").get(f"{PAGE}history/?contract=C-1&by=day").text


def test_usage_history_says_how_much_each_contract_used(operator, as_):
    operator.contracts(
        EMAILS | {"end": "2025-03-31"},
        EMAILS | {"contract_id": "C-2", "start": "2025-04-01", "bucket": "year"},
        EMAILS | {"contract_id": "C-3", "start": "2026-01-01", "end": "2026-12-31"},
    )
    send(operator, ("2025-01-05", "a", 130), ("2025-02-05", "a", 100), ("2025-03-05", "a", 105))
    send(operator, ("2025-04-05", "a", 40), ("2025-06-05", "a", 45))
    columns = ("contract_id", "usage", "overage", "highest_percent_used")
    assert download(as_("manager"), f"{PAGE}history/?format=csv", *columns) == [
        ("C-3", "", "", ""),
        ("C-2", "85", "0", "85"),
        ("C-1", "335", "35", "130"),
    ]
    page = as_("manager").get(f"{PAGE}history/").text
    assert all(text in page for text in ("Not begun", "Never over", "+35 over, in 2 of 3 months"))
