"""Alerts after a limit is raised, or usage comes late."""

import pytest

from accounts.models import User
from alerts.models import AlertSettings
from tests.alerts.test_alerts import subjects
from tests.helpers import parse_csv

PRICED = {"limit": 100, "overage_price": 1}


@pytest.fixture(autouse=True)
def _no_daily_mail(people):
    User.objects.update(wants_daily_mail=False)


def run_with(operator, usage, month="2025-06", app="shop"):
    operator.totals({month: usage}, app=app)
    operator.run("run_daily")


@pytest.mark.parametrize(("limit", "later_usage", "count"), [(110, 100, 1), (120, 100, 2)])
def test_a_raise_is_judged_by_the_latest_usage(limit, later_usage, count, operator, mailoutbox):
    operator.contracts({"limit": 100})
    run_with(operator, 80)
    run_with(operator, 94)
    operator.contracts({"limit": 100}, {"effective": "2025-06-15", "limit": limit})
    operator.run("run_daily")
    assert len(subjects(mailoutbox)) == 1
    run_with(operator, later_usage)
    assert len(subjects(mailoutbox)) == count


@pytest.mark.parametrize(
    ("end", "before", "after", "count"),
    [("12-31", 50, 120, 1), ("06-30", 0, 120, 1), ("12-31", 50, 100, 0)],
)
def test_late_usage_that_takes_a_final_month_over_alerts_once(
    end, before, after, count, operator, clock, mailoutbox
):
    operator.contracts(PRICED | {"end": f"2025-{end}"})
    run_with(operator, before)
    clock("2025-08-20 15:00")
    operator.run("run_daily")
    run_with(operator, after)
    run_with(operator, after + count)
    assert subjects(mailoutbox) == ["Acme went over its MAU limit for Jun 2025"] * count


@pytest.mark.parametrize("terms", [{}, PRICED, PRICED | {"invoice_from": "2025-01-01"}])
def test_history_that_is_loaded_in_several_files_sends_nothing(terms, operator, mailoutbox):
    operator.contracts({"limit": 100} | terms)
    operator.run("run_daily")
    for app in ("shop", "game"):
        run_with(operator, 70, "2025-04", app)
    assert subjects(mailoutbox) == []


@pytest.mark.parametrize(("before", "count"), [(50, 1), (110, 0)])
def test_late_usage_in_invoiced_history_alerts_if_it_goes_over(before, count, operator, mailoutbox):
    operator.contracts(PRICED | {"invoice_from": "2025-01-01"})
    run_with(operator, before, "2025-04")
    run_with(operator, 120, "2025-04")
    assert len(subjects(mailoutbox)) == count


def test_a_skipped_alert_is_listed_under_its_own_threshold(operator, acme, as_):
    AlertSettings.objects.create(organization=acme, thresholds=[75, 100], to_managers=False)
    operator.contracts({"limit": 100})
    run_with(operator, 100)
    rows = parse_csv(as_("admin").get("/orgs/acme/alerts/history/?format=csv").text)
    assert [("75%" in row["alert"], "100%" in row["alert"]) for row in rows] == [
        (False, True),
        (True, False),
    ]
