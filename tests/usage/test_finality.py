import pytest

from tests.pages import figures, read
from usage.causes import CauseCode
from usage.models import UsageImport

PAGE = "/orgs/acme/usage/"


def statuses(operator):
    return {row["period_start"]: row["status"] for row in operator.report()}


def visits(*rows):
    return "time,app,device\n" + "\n".join(rows), "--event open"


@pytest.fixture(autouse=True)
def _contract(acme, operator):
    operator.contracts()


def test_may_is_final_at_the_first_daily_run_from_9_june(operator, clock):
    clock("2025-06-08 15:00")
    operator.run("run_daily")
    clock("2025-06-09 14:59")
    assert [*statuses(operator).values()] == ["final"] * 4 + ["provisional"] * 2
    operator.run("run_daily")
    operator.run("run_daily")
    assert [*statuses(operator).values()] == ["final"] * 5 + ["provisional"]


def test_late_data_revises_a_final_period_once_for_all_its_apps(operator, as_):
    operator.load(*visits("2025-01-05,a,d1"))
    operator.run("run_daily")
    operator.load(*visits("2025-01-06,a,d2", "2025-01-06,b,d2"))
    assert statuses(operator)["2025-01-01"] == "revised"
    page = as_("manager").get(PAGE).text
    [note] = read(page).texts(".notes div")
    assert figures(note) == ["1", "Jun 15, 2025", str(UsageImport.objects.latest("pk").pk)]
    assert CauseCode.EVENTS.label in note


def test_late_data_that_changes_no_figure_revises_nothing(operator):
    operator.load(*visits("2025-01-05,a,d1"))
    operator.run("run_daily")
    operator.load(*visits("2025-01-02,a,d1"))
    assert statuses(operator)["2025-01-01"] == "final"


def test_loading_history_for_the_first_time_is_no_revision(operator):
    operator.run("run_daily")
    operator.load(*visits("2025-01-05,a,d1", "2025-01-05,b,d1"))
    assert statuses(operator)["2025-01-01"] == "final"
    operator.load(*visits("2025-01-05,b,d2"))
    assert statuses(operator)["2025-01-01"] == "revised"


def test_only_the_changed_part_of_a_cut_month_is_revised(operator):
    operator.load(*visits("2025-01-05,a,d1"))
    operator.run("run_daily")
    operator.load(*visits("2025-01-25,a,d2"))
    operator.contracts({"end": "2025-01-15"}, {"contract_id": "C-2", "start": "2025-01-16"})
    assert [*statuses(operator).values()][:2] == ["final", "revised"]


def test_the_page_warns_when_the_daily_run_is_overdue(operator, as_, clock):
    operator.run("run_daily")
    clock("2025-06-15 15:30")
    page = as_("manager").get(PAGE).text
    assert ["Jun 15, 2025", "12:00 UTC", "Jul 9"] in [
        figures(text) for text in read(page).texts("p.muted") if "June" in text
    ]
    assert "overdue" not in page
    clock("2025-06-15 16:30")
    assert "overdue" in as_("manager").get(PAGE).text


@pytest.mark.parametrize(("refresh", "overdue"), [("live", True), ("daily", False)])
def test_the_page_warns_when_no_worker_counts(refresh, overdue, operator, as_, clock, settings):
    settings.USAGE_REFRESH = refresh
    operator.load(*visits("2025-01-05,a,d1"), wait=False)
    clock("2025-06-15 14:00")
    assert ("overdue" in as_("manager").get(PAGE).text) == overdue
