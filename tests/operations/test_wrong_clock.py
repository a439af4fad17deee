import pytest

from billing.models import Invoice
from operations.tasks import daily_run, sweep
from tests.pages import read

STATUS = "/operations/status/"


@pytest.fixture(autouse=True)
def _running_site(people, operator):
    operator.contracts({"fee": 1, "start": "2025-06-01", "end": "2027-12-31"})
    operator.run("run_daily")


def verdict(client):
    return client.get("/healthz").json()["daily_run"]


@pytest.mark.parametrize(("now", "invoices"), [("2025-07-20 11:00", 2), ("2025-07-20 13:00", 1)])
def test_a_scheduled_run_waits_after_35_days(now, invoices, clock):
    clock(now)
    sweep()
    daily_run()
    assert Invoice.objects.count() == invoices


def test_operations_can_say_that_the_date_is_right(as_, clock, monkeypatch):
    clock("2025-09-02 12:00")
    assert verdict(as_("operations")) == "waiting"
    assert read(as_("operations").get(STATUS)).all("form.notice.warning button[value=run]")
    daily_run("2025-06-16")
    assert Invoice.objects.count() == 1
    monkeypatch.setattr("operations.views.status.enqueue", lambda task, *args: task(*args) or True)
    as_("operations").post(STATUS, {"action": "run"})
    assert (Invoice.objects.count(), verdict(as_("operations"))) == (4, "ok")


def test_a_run_in_the_future_shows_and_stops_no_catch_up(as_, operator, clock):
    clock("2026-06-15 12:00")
    operator.run("run_daily")
    clock("2025-07-10 12:00")
    operator.contracts(
        {"contract_id": "G", "organization": "globex", "fee": 1, "start": "2025-07-01"}
    )
    sweep()
    assert Invoice.objects.filter(contract_reference="G").count() == 1
    assert verdict(as_("operations")) == "future"
    assert read(as_("operations").get(STATUS)).figures("form.notice.warning") == [["Jun 15, 2026"]]
    as_("operations").post(STATUS, {"action": "forget-future-runs"})
    assert verdict(as_("operations")) == "ok"
