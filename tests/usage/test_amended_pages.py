"""What the customer sees of an amendment. It is June 15, 2025."""

import pytest
from django.core import mail

from tests.helpers import parse_csv
from tests.pages import figures, read

PAGE = "/orgs/acme/usage/"
API = "/api/v1/organizations/acme"
YEARLY = {"bucket": "year", "meter": "emails", "limit": 1000, "overage_price": 1}
TOTALS = {f"2025-0{month}": 300 for month in range(1, 6)}


def entitlement(client):
    (allowance,) = client.get(f"{API}/entitlements").json()["allowances"]
    return [allowance[name] for name in ("limit", "used", "overage", "remaining")]


def test_a_raise_still_to_come_is_announced_but_not_in_force(as_, operator):
    raised = {"effective": "2025-06-20", "limit": 3000, "plan": "custom", "note": "Staff only"}
    operator.contracts(YEARLY, YEARLY | raised | {"fee": 77})
    operator.totals(TOTALS, "emails")
    assert entitlement(as_("admin")) == [1000, 1500, 500, 0]
    assert operator.report()[-1]["limit"] == "3000"
    page = as_("admin").get(PAGE).text
    for text in (
        "Emails 1,000 / year",
        "From Jun 20, 2025",
        "Rises to 3,000 on Jun 20",
        "77.00 USD",
    ):
        assert text in page
    assert "Staff only" not in page + as_("admin").get(f"{PAGE}history/").text
    assert "77.00" not in as_("operations").get(PAGE).text


@pytest.fixture
def topped_up(people, operator):
    operator.contracts(
        YEARLY, YEARLY | {"effective": "2025-06-01", "limit": 2000, "overage_price": 2}
    )
    operator.totals(TOTALS, "emails")


@pytest.mark.usefixtures("topped_up")
def test_earlier_overage_stays_and_does_not_use_up_the_new_limit(as_):
    assert entitlement(as_("admin")) == [2000, 1500, 500, 1000]
    page = as_("admin").get(PAGE).text
    for text in ("50% of the limit", "From before the limit was raised. 1,000 left", "500.00 USD"):
        assert text in page
    assert parse_csv(as_("sales").get("/sales/portfolio.csv?show=over").text) == []
    explained = as_("admin").get(f"{PAGE}explain/?contract=C-1&meter=emails&period=2025-06-01")
    assert ["500"] in read(explained).figures("p.muted")


@pytest.mark.usefixtures("topped_up")
def test_the_forecast_and_alerts_go_by_the_new_limit(as_, operator):
    operator.totals({"2025-06": 150}, "emails")
    page = as_("admin").get(PAGE)
    forecast = page.context["panel"].forecast
    assert (forecast.limit, forecast.passes_on.month) == (2000, 9)
    assert forecast.overage == forecast.end.expected - 2000
    assert f"{500 + 2 * (forecast.overage - 500):,}.00 USD" in page.text
    operator.totals({"2025-06": 600}, "emails")
    operator.run("run_daily")
    subjects = {message.subject for message in mail.outbox}
    assert "Acme has reached 80% of its Emails limit" in subjects
    assert not any("is over" in subject for subject in subjects)


def test_a_removed_allowance_keeps_its_past_and_an_added_one_waits(as_, operator):
    change = {"effective": "2025-04-10", "limit": ""}
    operator.contracts(
        {},
        change | {"remove": "yes"},
        change | {"meter": "emails", "limit": 5},
        {"effective": "2025-09-01", "meter": "sms_messages"},
    )
    operator.totals({"2025-02": 12})
    client = as_("admin")
    assert client.get(PAGE).context["panel"].meter.code == "emails"
    removed = client.get(f"{PAGE}?meter=mau").text
    assert [figures(each) for each in read(removed).texts(".notice") if "MAU" in each] == [
        ["Apr 10, 2025"]
    ]
    assert "+2" in removed
    assert read(client.get(f"{PAGE}?meter=sms_messages")).figures(".empty") == [
        ["Sep 1, 2025", "10"]
    ]
    assert entitlement(client) == [5, 0, 0, 5]


def test_an_amendment_of_the_next_contract_leaves_a_shared_month_alone(operator):
    first = {"end": "2025-03-10"}
    second = {"contract_id": "C-2", "start": "2025-03-11"}
    operator.contracts(first, second, second | {"effective": "2025-03-21", "limit": 100})
    operator.totals({"2025-03": 62})
    march = [row for row in operator.report() if row["period_start"].startswith("2025-03")]
    assert [(row["limit"], row["new_overage"]) for row in march] == [("10", "10"), ("100", "20")]
