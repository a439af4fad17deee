"""Mistakes that are easy to make in any system that counts usage and bills for it."""

import pytest
from django.core.management import CommandError
from django.db import IntegrityError, OperationalError, connection, transaction
from django.utils import timezone

from accounts.keys import create_key
from accounts.locking import locked
from accounts.models import App
from sales.changes import set_archived
from tests.helpers import parse_csv, rolled_back
from usage.metering.recount import claim_job, finish_job
from usage.models import DailyUsage, UsageSum

PRICED = {"limit": 100, "fee": 10, "invoice_from": "2025-01-01", "end": "2025-01-31"}


def invoices(operator):
    operator.run("run_daily")
    listed = parse_csv(operator.run("invoice_report --org acme").data)
    return [(row["kind"], row["amount"]) for row in listed]


def test_a_zone_other_than_utc_bills_nothing_early_or_twice(operator, clock, settings):
    settings.TIME_ZONE = "Pacific/Kiritimati"
    operator.contracts(PRICED | {"end": "2025-12-31"})
    fees = []
    for time in ("2025-01-31 23:30", "2025-02-01 00:30", "2025-02-01 10:30"):
        clock(time)
        fees.append(len(invoices(operator)))
    assert fees == [1, 2, 2]


def test_a_retry_after_a_failed_write_is_counted(client, acme, operator):
    operator.contracts()
    key = create_key("ingest", "key", app=acme.apps.create(name="shop"))
    event = {"specversion": "1.0", "id": "1", "source": "s", "type": "a", "data": {"device": "d"}}

    def send():
        headers = {"Authorization": f"Bearer {key}"}
        return client.post("/api/v1/events", event, "application/json", headers=headers).status_code

    def fail_to_store(execute, sql, *rest):
        if "usage_inboxbatch" in sql:
            raise OperationalError
        return execute(sql, *rest)

    client.raise_request_exception = False
    with rolled_back(), connection.execute_wrapper(fail_to_store):
        assert send() == 503
    assert send() == 204
    operator.run("run_daily")
    assert operator.usage() == {"2025-06-01": 1}


@pytest.mark.parametrize("time", ["0", "1736", "1970-01-01T00:00:00Z", "17360640"])
def test_no_time_is_read_as_1970(time, operator, acme):
    with pytest.raises(CommandError, match="line 2"):
        operator.load(f"time,event\n{time},open")


def test_daily_uniques_are_not_summed_into_a_month(operator):
    operator.contracts()
    operator.load("time,event,device\n2025-01-01,open,a\n2025-01-02,open,a\n2025-01-03,open,a")
    operator.load("date,meter,quantity\n2025-02-01,mau,5\n2025-02-02,mau,6")
    assert operator.usage() == {"2025-01-01": 1, "2025-02-01": 6}


@pytest.mark.parametrize("rollup", [DailyUsage, UsageSum])
def test_no_null_lets_a_rollup_row_repeat(rollup, operator):
    operator.contracts()
    operator.totals({"2025-01": 1})
    [key] = rollup._meta.constraints
    assert not any(rollup._meta.get_field(name).null for name in key.fields)
    twin = rollup.objects.get()
    twin.pk = None
    with pytest.raises(IntegrityError), transaction.atomic():
        twin.save()


def test_a_total_read_during_ingestion_does_not_stay(as_, operator):
    def shown():
        page = as_("manager").get(
            "/orgs/acme/usage/explain/?contract=C-1&meter=mau&period=2025-01-01"
        )
        split = page.context["breakdown"]
        return page.context["row"].usage, split.parts.total()

    operator.contracts()
    operator.load("time,event,device\n2025-01-01,open,a")
    assert shown() == (1, 1)
    operator.load("time,event,device\n2025-01-01,open,b", wait=False)
    job = claim_job(App.objects.get().pk, DailyUsage.objects.get().month)
    counted = job.count()
    assert shown() == (1, 1)
    finish_job(job, counted, timezone.now())
    assert shown() == (2, 2)


def test_only_what_is_past_the_allowance_is_charged_and_rounded_once(operator):
    operator.contracts(PRICED | {"overage_price": "0.0049"})
    operator.totals({"2025-01": 101})  # Rounded to 0.005 first, it would come to a cent.
    assert invoices(operator) == [("fee", "10.00"), ("overage", "0.00")]
    operator.totals({"2025-01": 1100})
    assert invoices(operator)[2:] == [("adjustment", "4.90")]


def test_a_download_keeps_archived_apps(as_, operator):
    operator.contracts()
    operator.totals({"2025-01": 7})
    with locked(App.objects.get().organization):
        set_archived(App.objects.get(), True, timezone.now().date())
    rows = parse_csv(as_("manager").get("/orgs/acme/usage.csv?by=app").text)
    assert (rows[0]["app"], rows[0]["usage"]) == ("shop", "7")


def test_there_is_no_second_way_to_sign_in(client, db):
    assert client.get("/admin/login/").status_code == 404
    assert client.get("/api-auth/login/").status_code == 404
    assert (
        client.get("/api/v1/organizations", headers={"Authorization": "Basic YTpi"}).status_code
        == 401
    )
