import pytest
from django.db import OperationalError, connection

from accounts.models import App
from billing.models import Invoice
from operations.tasks import daily_run, sweep
from tests.helpers import stored_path
from tests.pages import read
from usage.models import EventFile
from usage.tasks import count_month

STATUS = "/operations/status/"
PARTS = "database workers backlog daily_run tasks mail webhook customer_webhooks"
WELL = dict.fromkeys(PARTS.split(), "ok")


@pytest.fixture
def metrics(client, settings):
    settings.METRICS_TOKEN = "token"
    return lambda: client.get("/metrics", headers={"Authorization": "Bearer token"}).text


def test_metrics_need_their_token(client, operator, settings):
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404
    settings.METRICS_TOKEN = "token"
    assert client.get("/metrics", headers={"Authorization": "Bearer tökén"}).status_code == 401


def test_health_follows_the_workers_the_backlog_and_the_daily_run(client, operator, clock, metrics):
    operator.contracts()
    operator.run("run_daily")
    sweep()
    operator.load("time,event\n2025-01-05,open", wait=False)
    assert client.get("/healthz").json() == WELL
    assert 'planusage_backlog{queue="months"} 1.0' in metrics()
    clock("2025-06-15 16:01")
    stalled = {"workers": "silent", "backlog": "late", "daily_run": "overdue"}
    assert client.get("/healthz").json() == WELL | stalled
    sweep()
    assert client.get("/healthz").json() == WELL


def test_without_its_database_the_site_is_down(client, operator, metrics):
    def refuse(*query):
        raise OperationalError

    with connection.execute_wrapper(refuse):
        assert client.get("/healthz").status_code == 503
        assert 'planusage_healthy{part="database"} 0.0' in metrics()


def test_a_month_that_keeps_failing_is_shown_and_holds_up_no_other(as_, operator, clock, metrics):
    operator.contracts({"overage_price": 1, "invoice_from": "2025-01-01"})
    operator.load(
        "time,event,device\n2025-01-05,open,a\n2025-02-05,open,a", "--app <b>", wait=False
    )
    operator.load("time,event,device\n2025-01-05,open,a", wait=False)
    bad = App.objects.get(name="<b>")
    path = stored_path(EventFile.objects.get(app=bad, month="2025-01-01"))
    whole = path.read_bytes()
    path.write_text("damaged")
    for _ in range(5):
        count_month(bad.pk, "2025-01-01")
    daily_run()
    assert operator.usage() == {"2025-01-01": 1, "2025-02-01": 1}
    page = as_("operations").get(STATUS).text
    assert "Acme: &lt;b&gt; <small>Jan 2025" in page
    assert any("Acme" in warning for warning in read(page).texts(".notice.warning"))
    assert ["1"] in read(page).figures(".tiles dd.muted")
    assert "planusage_failing_months 1.0" in metrics()
    assert not Invoice.objects.filter(period_start="2025-01-01").exists()

    path.write_bytes(whole)
    clock("2025-06-15 12:02")
    sweep()
    assert operator.usage()["2025-01-01"] == 2
    assert Invoice.objects.filter(period_start="2025-01-01").exists()
    assert as_("operations").get("/healthz").json() == WELL


def test_a_failed_task_is_listed_once_with_how_often(as_):
    for _ in range(2):
        count_month.apply([1, "no month"])
    page = as_("operations").get(STATUS).text
    assert page.count("The task count_month(1, no month)") == 1
    assert read(page).row("The task count_month")[-1] == "2"
