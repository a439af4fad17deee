"""Lost, repeated and slow tasks change no figure."""

from datetime import date

import pytest
from django.core.management import CommandError
from django.utils import timezone

from accounts.models import App
from config.celery import app
from usage import tasks
from usage.metering import engine
from usage.metering.recount import finish_job, take_job
from usage.models import DailyRun, EventFile, StaleMark

JANUARY = date(2025, 1, 1)


@pytest.fixture(autouse=True)
def _contract(operator):
    operator.contracts()


def arrive(operator, device):
    operator.load(f"time,event,device\n2025-01-05,open,{device}", wait=False)
    return App.objects.get().pk


def finish(job):
    return finish_job(job, engine.count(job.inputs), timezone.now())


def test_a_mark_set_while_a_task_runs_survives_it(operator):
    running = take_job(arrive(operator, "a"), JANUARY)
    app_id = arrive(operator, "b")
    assert finish(running)
    assert (operator.usage(), StaleMark.objects.count()) == ({"2025-01-01": 1}, 1)
    tasks.count_month(app_id, "2025-01-01")
    assert (operator.usage(), StaleMark.objects.count()) == ({"2025-01-01": 2}, 0)


def test_a_slow_task_cannot_overwrite_a_newer_result(operator):
    slow = take_job(arrive(operator, "a"), JANUARY)
    tasks.count_month(arrive(operator, "b"), "2025-01-01")
    assert not finish(slow)
    assert operator.usage() == {"2025-01-01": 2}


def test_a_task_that_died_or_came_twice_changes_nothing(operator):
    app_id = arrive(operator, "a")
    take_job(app_id, JANUARY)
    tasks.count_month(app_id, "2025-01-01")
    tasks.count_month(app_id, "2025-01-01")
    assert operator.usage() == {"2025-01-01": 1}


def test_a_month_that_fails_holds_up_no_other_and_is_not_finalized(operator):
    operator.load("time,event,device\n2025-01-05,open,a\n2025-02-05,open,a", wait=False)
    (operator.folder / "storage" / EventFile.objects.get(month=JANUARY).path).write_text("damaged")
    with pytest.raises(CommandError, match="Not all was done for acme"):
        operator.run("run_daily")
    assert [(row["usage"], row["status"]) for row in operator.report()[:2]] == [
        ("0", "provisional"),
        ("1", "final"),
    ]


def test_the_sweep_catches_up_on_a_missed_daily_run(operator, clock):
    operator.run("run_daily")
    clock("2025-06-15 14:59")
    tasks.sweep()
    assert DailyRun.objects.count() == 1
    clock("2025-06-17 03:00")
    tasks.sweep()
    tasks.sweep()
    assert DailyRun.objects.count() == 2


def test_the_daily_run_is_scheduled_at_15_utc():
    entry = app.conf.beat_schedule["daily run"]
    assert entry["task"] == tasks.daily_run.name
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
