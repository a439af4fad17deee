"""Apps that stop sending, usage under no contract, and apps that are not billed."""

from datetime import date, timedelta

import pytest

from accounts.models import App
from billing.models import Invoice
from tests.pages import figures, read
from usage.causes import CauseCode
from usage.models.feeds import first_silent_day

USAGE = "/orgs/acme/usage/"


def silences(client):
    warnings = read(client.get(USAGE)).texts(".notice.warning")
    return [figures(warning) for warning in warnings if "shop" in warning]


def listed(client, show):
    rows = client.get(f"/sales/?show={show}").context["portfolio_rows"]
    return [row.organization.slug for row in rows]


@pytest.mark.parametrize(
    ("gaps", "days_until_silent"),
    [([1], None), ([1, 1], 4), ([1, 3], 5), ([7, 7], 11), ([31, 28], 47)],
)
def test_when_an_app_turns_silent(gaps, days_until_silent):
    days = [date(2025, 1, 1) + timedelta(sum(gaps[:count])) for count in range(len(gaps) + 1)]
    silent = first_silent_day(days)
    assert (silent and (silent - days[-1]).days) == days_until_silent


@pytest.fixture
def stopped_feed(people, operator, clock):
    """It sent daily, until June 10."""
    operator.contracts({"meter": "data_points", "limit": 100})
    for day in (8, 9, 10):
        clock(f"2025-06-{day:02} 12:00")
        operator.totals({f"2025-0{month}": 90 for month in range(1, 7)}, "data_points")


def test_a_silent_app_shows_everywhere_until_it_sends(stopped_feed, as_, operator, clock, settings):
    clock("2025-06-13 12:00")
    assert listed(as_("sales"), "silent") == []
    assert as_("manager").get(USAGE).context["panel"].forecast

    clock("2025-06-14 12:00")
    assert listed(as_("sales"), "silent") == ["acme"]
    assert read(as_("operations").get("/operations/status/")).figures("#silent") == [["1"]]
    settings.METRICS_TOKEN = "token"
    metrics = as_("operations").get("/metrics", headers={"Authorization": "Bearer token"})
    assert "planusage_silent_apps 1.0" in metrics.text
    assert silences(as_("manager")) == [["Jun 10, 2025"]]
    [forecast] = as_("manager").get("/api/v1/organizations/acme/forecasts").json()["results"]
    assert forecast["expected"] is None

    operator.totals({"2025-06": 95}, "data_points")
    assert listed(as_("sales"), "silent") == []
    assert as_("manager").get(USAGE).context["panel"].forecast


def test_a_silence_can_be_expected_until_the_next_arrival(stopped_feed, as_, operator, clock):
    clock("2025-06-15 12:00")
    assert listed(as_("sales"), "silent") == ["acme"]
    url = f"/operations/orgs/acme/apps/{App.objects.get().pk}/silence/"
    as_("sales").post(url, {"action": "expect"})
    assert listed(as_("sales"), "silent") == []
    assert silences(as_("manager")) == []
    operator.totals({"2025-06": 95}, "data_points")
    clock("2025-06-23 12:00")
    assert listed(as_("sales"), "silent") == ["acme"]


@pytest.mark.parametrize(
    "change", [{"archived_on": "2025-06-11"}, {"not_billable_from": "2025-06-01"}]
)
def test_an_archived_app_or_a_sandbox_is_never_silent(change, stopped_feed, as_, clock):
    clock("2025-06-20 12:00")
    App.objects.update(**change)
    assert listed(as_("sales"), "silent") == []


def test_usage_in_a_gap_or_after_the_end_is_shown(people, operator, as_):
    points = {"meter": "data_points"}
    operator.contracts(
        points | {"start": "2025-02-01", "end": "2025-02-28"},
        points | {"contract_id": "C-2", "start": "2025-03-10", "end": "2025-05-31"},
    )
    days = ("01-15", "02-28", "03-01", "03-09", "03-10")
    operator.load("time,event,user\n" + "".join(f"2025-{day},open,a\n" for day in days))
    assert listed(as_("sales"), "uncovered") == []  # That gap is over 90 days ago.
    operator.load("time,event,user,quantity\n2025-06-02,open,a,7")
    assert listed(as_("sales"), "uncovered") == ["acme"]
    uncovered = as_("sales").get("/sales/orgs/acme/").context["uncovered"]
    assert [(str(each.days), *each.figures.values()) for each in uncovered] == [
        ("Mar 1, 2025 – Mar 9, 2025", 2),
        ("Jun 2, 2025", 7),
    ]


def test_a_sandbox_is_shown_apart_and_its_invoiced_overage_is_credited(people, operator, as_):
    operator.contracts({"overage_price": 1, "limit": 1, "invoice_from": "2025-01-01"})
    rows = [f"2025-0{month}-05,{app},open,a" for month in (3, 4) for app in ("shop", "sandbox")]
    operator.load("\n".join(["time,app,event,device", *rows]), "")
    operator.run("run_daily")
    url = f"/sales/orgs/acme/apps/{App.objects.get(name='sandbox').pk}/"

    as_("sales").post(url, {"name": "sandbox", "not_billable_from": "2025-04"})
    operator.run("run_daily")
    assert operator.usage() == {"2025-03-01": 2, "2025-04-01": 1}
    assert Invoice.objects.last().amount == -1
    page = as_("manager").get(USAGE).text
    notes = read(page).texts(".notes div")
    assert ["1"] in [figures(note) for note in notes if "sandbox" in note]
    revised = [figures(note) for note in notes if CauseCode.BILLABLE.label in note]
    assert ["2", "Jun 15, 2025"] in revised
    explain = as_("manager").get(f"{USAGE}explain/?contract=C-1&meter=mau&period=2025-04-01")
    assert explain.context["parts"] == [("open", 1)]
    operator.run("verify")

    as_("sales").post(url, {"name": "sandbox"})
    operator.run("run_daily")
    assert operator.usage() == {"2025-03-01": 2, "2025-04-01": 2}
