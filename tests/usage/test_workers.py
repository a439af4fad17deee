"""Lost, repeated and slow tasks change no figure."""

from datetime import date

import pytest
from django.db import connection
from django.utils import timezone

from accounts.locking import locked
from accounts.models import App
from common.messages import Message
from config.celery import app
from operations.models import DailyRun
from operations.tasks import daily_run, sweep
from tests.messages import refused
from usage import tasks
from usage.causes import Cause, CauseCode
from usage.metering.recount import claim_job, finish_job, recount
from usage.metering.recount_requests import months_to_dispatch, request_recount
from usage.models import CountAttempt, DailyUsage, EventFile, RecountRequest

JANUARY = date(2025, 1, 1)


@pytest.fixture(autouse=True)
def _contract(operator):
    operator.contracts()


def arrive(operator, device):
    operator.load(f"time,event,device\n2025-01-05,open,{device}", wait=False)
    return App.objects.get().pk


def finish(job):
    return finish_job(job, job.count(), timezone.now())


def test_a_request_made_while_a_task_runs_survives_it(operator):
    running = claim_job(arrive(operator, "a"), JANUARY)
    app_id = arrive(operator, "b")
    assert finish(running)
    assert (operator.usage(), RecountRequest.objects.count()) == ({"2025-01-01": 1}, 1)
    tasks.count_month(app_id, "2025-01-01")
    assert (operator.usage(), RecountRequest.objects.count()) == ({"2025-01-01": 2}, 0)


def test_a_slow_task_cannot_overwrite_a_newer_result(operator):
    slow = claim_job(arrive(operator, "a"), JANUARY)
    recount(arrive(operator, "b"), JANUARY)
    assert not finish(slow)
    assert operator.usage() == {"2025-01-01": 2}


def test_a_month_being_counted_is_left_alone_until_its_worker_falls_silent(operator, clock):
    app_id = arrive(operator, "a")
    claim_job(app_id, JANUARY)
    tasks.count_month(app_id, "2025-01-01")
    assert (operator.usage(), months_to_dispatch(timezone.now())) == ({}, [])
    clock("2025-06-15 12:01")
    assert months_to_dispatch(timezone.now()) == [(app_id, JANUARY)]
    tasks.count_month(app_id, "2025-01-01")
    tasks.count_month(app_id, "2025-01-01")
    assert (operator.usage(), CountAttempt.objects.count()) == ({"2025-01-01": 1}, 0)


def test_waiting_requests_merge_and_wake_a_worker_once(operator, clock):
    app_month = (arrive(operator, "a"), JANUARY)

    def request_again():
        with locked(App.objects.get().organization):
            request_recount([app_month], Cause(CauseCode.VERIFY))

    for _ in range(3):
        request_again()
    assert RecountRequest.objects.filter(cause_code=CauseCode.VERIFY).count() == 1
    assert [months_to_dispatch(timezone.now()) for _ in range(2)] == [[app_month], []]
    claim_job(*app_month)
    request_again()
    assert RecountRequest.objects.filter(cause_code=CauseCode.VERIFY).count() == 2


def test_a_lost_message_is_sent_again(operator, clock):
    app_id = arrive(operator, "a")
    assert months_to_dispatch(timezone.now()) == []
    clock("2025-06-15 12:01")
    assert months_to_dispatch(timezone.now()) == [(app_id, JANUARY)]


@pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL plans by its statistics.")
def test_one_organizations_usage_is_not_found_by_reading_everyones():
    own = DailyUsage.objects.filter(app__organization=1, meter=1, month=JANUARY)
    assert "(app_id=? AND meter_id=? AND month=?)" in own.explain()


def test_a_month_that_fails_holds_up_no_other_and_is_not_finalized(operator, caplog):
    operator.load("time,event,device\n2025-01-05,open,a\n2025-02-05,open,a", wait=False)
    (operator.folder / "storage" / EventFile.objects.get(month=JANUARY).path).write_text("damaged")
    with refused(
        "daily_run_unfinished", organizations="acme", remedy=Message("count_remedy").for_command()
    ):
        operator.run("run_daily")
    assert "acme, shop, 2025-01: It cannot be counted" in caplog.text
    assert [(row["usage"], row["status"]) for row in operator.report()[:2]] == [
        ("0", "provisional"),
        ("1", "final"),
    ]


def test_the_sweep_catches_up_on_a_missed_daily_run(operator, clock):
    operator.run("run_daily")
    clock("2025-06-15 14:59")
    sweep()
    assert DailyRun.objects.count() == 1
    clock("2025-06-17 03:00")
    sweep()
    sweep()
    assert DailyRun.objects.count() == 2


def test_the_daily_run_is_scheduled_at_15_utc():
    entry = app.conf.beat_schedule["daily run"]
    assert entry["task"] == daily_run.name
    assert (entry["schedule"].hour, entry["schedule"].minute) == ({15}, {0})
    assert str(app.timezone) == "UTC"


@pytest.mark.parametrize(("refresh", "woken"), [("live", 1), ("daily", 0)])
def test_daily_refresh_wakes_no_worker(refresh, woken, operator, settings):
    settings.USAGE_REFRESH = refresh
    with app.connection() as broker:
        queue = settings.CELERY_TASK_DEFAULT_QUEUE
        broker.default_channel.queue_purge(queue)
        arrive(operator, "a")
        assert broker.default_channel.queue_purge(queue) == woken
