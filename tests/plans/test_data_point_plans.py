"""The vendor's own plans sell data points with a limit of their own, or per unit."""

from datetime import date

import pytest

from billing.models import Invoice
from contracts.models import Contract
from tests.plans.helpers import save_plan
from tests.sales.helpers import url

ON_TEAM = {"plan": "team", "meter": "", "limit": "", "invoice_from": "2025-01-01"}


@pytest.fixture
def data_points_alone(as_, operator):
    defaults = {"offers-0-limit": "1K", "offers-0-overage_price": "0.5"}
    save_plan(as_("operations"), sells=["data_points"], **defaults)
    operator.contracts(ON_TEAM)


def limits(day="2025-01-01"):
    stage = Contract.objects.get().terms.on(date.fromisoformat(day))
    return {each.meter.code: stage.limit(each) for each in stage.allowances}


def test_data_points_alone_are_shown_and_invoiced(data_points_alone, as_, operator):
    operator.totals({"2025-02": 1200}, "data_points")
    operator.run("run_daily")
    assert [each.amount for each in Invoice.objects.order_by("period_start")] == [0, 100, 0, 0, 0]
    summary = as_("manager").get("/orgs/acme/usage/").context["summary"]
    assert [(each.meter.code, each.now) for each in summary.pricing_units] == [
        ("data_points", 1000)
    ]
    for page in (url(), url("edit/"), url("amend/"), url("renew/")):
        assert as_("sales").get(page).status_code == 200


@pytest.mark.parametrize(
    ("row", "expected"),
    [({"data_points_per_unit": 100}, 1000), ({}, 7000)],
)
def test_beside_another_meter_they_follow_it_or_take_the_plans_limit(row, expected, as_, operator):
    save_plan(as_("operations"), sells=["mau", "data_points"], **{"offers-1-limit": "7K"})
    contract = ON_TEAM | row
    operator.contracts(
        contract | {"meter": "mau", "limit": 10}, contract | {"meter": "data_points"}
    )
    assert limits() == {"mau": 10, "data_points": expected}


def test_data_points_alone_are_amended_by_their_limit(data_points_alone, as_, operator):
    operator.contracts(ON_TEAM, ON_TEAM | {"effective": "2025-07-01", "limit": 3000})
    assert limits("2025-07-01") == {"data_points": 3000}
    for page in (url("edit/"), url("amend/")):
        assert not as_("sales").get(page).context["forms"].sells_data_points


@pytest.mark.parametrize(
    ("row", "expected"), [({"data_points_per_unit": 100}, 1000), ({"meter": "data_points"}, 7000)]
)
def test_an_amendment_adds_them_in_either_way(row, expected, as_, operator):
    save_plan(as_("operations"), sells=["mau", "data_points"], **{"offers-1-limit": "7K"})
    operator.contracts(ON_TEAM | {"limit": 10}, ON_TEAM | {"effective": "2025-07-01"} | row)
    assert limits("2025-07-01") == {"mau": 10, "data_points": expected}
