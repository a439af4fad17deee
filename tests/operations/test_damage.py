"""A stored file that is lost or changed is never billed, and holds up only what depends on it."""

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError
from django.utils import timezone

from alerts.models import Delivery
from billing.models import HeldAdjustment, Invoice
from operations.tasks import sweep
from plans.models import Meter
from tests.helpers import stored_path
from tests.messages import refused, says
from tests.pages import read
from usage.explaining import who_was_counted
from usage.models import BalanceFile, DailyUsage, EventFile, WhoWasCountedList
from usage.storage.checksums import DamagedFile
from usage.storage.event_format import read_event_files
from usage.storage.merging import merge_all_small_files
from usage.tasks import add_tallies

PRICED = {"limit": 1, "overage_price": 10, "invoice_from": "2025-01-01"}
EXPLAIN = "/orgs/acme/usage/explain{}?contract=C-1&meter=mau&period=2025-02-01"


def events(month, devices="ab"):
    return "time,event,device\n" + "".join(f"2025-{month}-05,open,device-{n}\n" for n in devices)


def change_one_byte(file):
    """The file stays valid Parquet, in which two devices have become one."""
    path = stored_path(file)
    content = path.read_bytes()
    path.write_bytes(content.replace(b"device-b", b"device-a", 1))
    return lambda: path.write_bytes(content)


def overage_invoices():
    return {each.period_start.month: each.amount for each in Invoice.objects.filter(kind="overage")}


@pytest.fixture
def february(people, operator):
    operator.contracts(PRICED)
    operator.load(events("02"))
    return EventFile.objects.get()


@pytest.mark.django_db(transaction=True)
def test_one_changed_byte_is_found_and_never_credited(february, operator, tmp_path):
    operator.run("run_daily")
    put_back = change_one_byte(february)
    with refused("verify_event_files_lost"):
        operator.run("verify --mend")
    assert says(operator.printed.getvalue(), "stored_file_changed", name=february.path)
    assert "the events give" not in operator.printed.getvalue()
    with refused("backup_lacks_files", count=1):
        operator.run("backup", tmp_path / "backup")

    assert says(operator.load(events("02", "c"), wait=False).told, "receipt_incomplete")
    with refused("daily_run_unfinished"):
        operator.run("run_daily")
    assert (operator.usage(), Invoice.objects.filter(kind="adjustment").count()) == (
        {"2025-02-01": 2},
        0,
    )
    put_back()
    operator.run("run_daily")
    assert Invoice.objects.get(kind="adjustment").amount == 10


def test_a_changed_balance_file_is_not_carried_on(operator):
    operator.contracts({"meter": "contacts"})
    operator.load(events("02"))
    path = stored_path(BalanceFile.objects.get(month="2025-05-01"))
    path.write_bytes(stored_path(BalanceFile.objects.get(month="2025-02-01")).read_bytes() + b" ")
    with refused("stored_but_not_counted"):
        operator.load(events("06", "c"))
    operator.run("verify --mend")
    assert operator.usage("contacts")["2025-06-01"] == 3


def test_merging_does_not_hide_damage(february, operator):
    operator.load(events("02", "c"))
    EventFile.objects.update(source=february.source)
    change_one_byte(february)
    merge_all_small_files()
    assert EventFile.objects.count() == 2


def test_files_from_before_checksums_get_theirs_once(february, operator):
    EventFile.objects.update(checksum="")
    sweep()
    change_one_byte(february)
    sweep()
    assert EventFile.objects.get().checksum == february.checksum


@pytest.mark.parametrize(
    ("bucket", "invoiced", "alerts"), [("month", [1, 3, 4, 5], 2), ("year", [1], 0)]
)
def test_only_what_depends_on_a_lost_month_waits(bucket, invoiced, alerts, people, operator):
    operator.contracts(PRICED | {"bucket": bucket})
    for month in ("03", "06", "02"):
        operator.load(events(month), wait=False)
    default_storage.delete(EventFile.objects.get(month="2025-02-01").path)
    with refused("daily_run_unfinished"):
        operator.run("run_daily")
    assert list(overage_invoices()) == invoiced
    assert Delivery.objects.exclude(sent_at=None).count() == alerts


def test_a_held_adjustment_can_be_approved_while_the_run_is_retried(february, as_, operator, clock):
    operator.run("run_daily")
    clock("2025-10-01 16:00")
    operator.load(events("02", "c"))
    operator.load(events("09"), wait=False)
    default_storage.delete(EventFile.objects.get(month="2025-09-01").path)
    with pytest.raises(CommandError):
        operator.run("run_daily")
    approve = f"/sales/approvals/{HeldAdjustment.objects.get().pk}/"
    sweep()
    stale = as_("sales").post(approve, {"action": "approve", "amount": "9.00"}, follow=True)
    assert says(stale, "adjustment_not_as_shown")
    assert 'name="amount" value="10.00"' in stale.text
    assert read(
        as_("sales").post(approve, {"action": "approve", "amount": "10.00"}, follow=True)
    ).all(".notice.success")


def test_explain_says_so_without_its_event_file(february, as_):
    default_storage.delete(february.path)
    assert as_("manager").get(EXPLAIN.format("/")).context["parts"] == [("open", 2)]
    DailyUsage.objects.update(tally=None)  # As an earlier release left it.
    with pytest.raises(DamagedFile):
        add_tallies(february.app.organization_id, Meter.objects.get(code="mau").pk, "2025-02-01")
    assert read(as_("manager").get(EXPLAIN.format("/"))).all(".notice.warning")
    assert "day,2025-02-05,2" in as_("manager").get(EXPLAIN.format(".csv")).text
    as_("manager").post(EXPLAIN.format("/"))
    with pytest.raises(DamagedFile):
        who_was_counted.make_list(WhoWasCountedList.objects.get(asked_at__lte=timezone.now()).pk)
    assert not WhoWasCountedList.objects.exists()


def test_a_file_that_changes_while_it_is_counted_gives_no_figure(february, operator, monkeypatch):
    def damage_then_read(workspace, paths, **options):
        change_one_byte(february)
        return read_event_files(workspace, paths, **options)

    monkeypatch.setattr("usage.storage.new_events.read_event_files", damage_then_read)
    with refused("stored_but_not_counted"):
        operator.load(events("02", "c"))
    assert operator.usage() == {"2025-02-01": 2}
