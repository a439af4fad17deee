import pytest
from django.core.files.storage import default_storage

from accounts.locking import locked
from accounts.models import App
from operations.tasks import sweep
from sales.changes import set_archived
from usage import tasks
from usage.models import BalanceFile, EventFile, RecountRequest


@pytest.fixture(autouse=True)
def _two_contacts(operator, clock):
    clock("2025-02-15 12:00")
    operator.contracts({"meter": "contacts"})
    operator.load("time,device\n2025-01-05,a\n2025-02-05,b", "--app shop --event register")


def test_a_new_month_is_opened_without_reading_any_history(operator, clock):
    for path in EventFile.objects.values_list("path", flat=True):
        default_storage.delete(path)
    default_storage.delete(BalanceFile.objects.get(month="2025-01-01").path)
    clock("2025-04-01 15:00")
    operator.run("run_daily")
    assert list(operator.usage("contacts").values()) == [1, 2, 2, 2]


def test_events_after_months_that_were_never_opened_keep_the_balance(operator, clock):
    clock("2025-05-15 12:00")
    operator.load("time,device\n2025-05-05,c", "--app shop --event register")
    assert list(operator.usage("contacts").values()) == [1, 2, 2, 2, 3]


def test_a_task_for_a_later_month_counts_the_earlier_ones_first(operator):
    operator.load("time,device\n2025-01-06,c", "--app shop --event register", wait=False)
    tasks.count_month(App.objects.get().pk, "2025-02-01")
    assert list(operator.usage("contacts").values()) == [2, 3]
    assert not RecountRequest.objects.exists()


def test_an_archived_app_stops_counting_the_month_after(operator, clock):
    app = App.objects.get()
    with locked(app.organization):
        set_archived(app, True, app.balance_files.latest("month").month)
    clock("2025-03-15 15:00")
    operator.run("run_daily")
    assert list(operator.usage("contacts").values()) == [1, 2]


def test_replaced_balance_files_are_deleted_once_no_count_can_be_reading_them(operator, clock):
    old = BalanceFile.objects.get(month="2025-02-01").path
    operator.load("time,device\n2025-02-06,c", "--app shop --event register")
    sweep()
    assert default_storage.exists(old)
    clock("2025-02-15 18:01")
    sweep()
    assert not default_storage.exists(old)
