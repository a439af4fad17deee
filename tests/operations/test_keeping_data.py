import re

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError

from accounts.models import App
from operations.backups import database_dump
from tests.helpers import at_once, stored_path
from tests.messages import refused, says
from tests.pages import figures
from tests.processes import Site
from usage.models import BalanceFile, DailyUsage, EventFile, UsageSum

EVENTS = "id,time,event,device\n1,2025-01-05,open,a\n2,2025-01-06,open,b\n3,2025-02-06,open,b"


@pytest.fixture(autouse=True)
def _site(operator):
    terms = {"end": "2025-03-31", "fee": "9.99", "invoice_from": "2025-01-01"}
    operator.contracts(
        terms | {"limit": 1, "overage_price": "0.125"}, terms | {"meter": "contacts"}
    )
    operator.load(EVENTS)
    operator.run("run_daily")


def problems(operator, flags=""):
    with pytest.raises(CommandError) as refusal:
        operator.run(f"verify {flags}")
    return f"{operator.printed.getvalue()}{refusal.value}"


def test_verify_finds_a_wrong_figure_and_mends_it(operator):
    assert figures(operator.run("verify").told) == ["6"]
    DailyUsage.objects.filter(meter__code="mau", month="2025-01-01").update(days=[5] + [0] * 30)
    UsageSum.objects.filter(month="2025-03-01").delete()
    said = problems(operator)
    assert ["2025-01", "5", "2"] in [
        figures(line) for line in said.splitlines() if re.match("acme, shop, .* MAU ", line)
    ]
    assert "2025-03: The organization's total is not the sum" in said
    operator.run("verify --mend")
    assert operator.run("verify --org acme").data == ""


def test_verify_trusts_no_carried_balance(operator):
    stored_path(BalanceFile.objects.get(month="2025-02-01")).write_text("damaged")
    assert problems(operator).count("\n") == 1
    operator.run("verify --mend")
    assert operator.usage("contacts")["2025-03-01"] == 2
    operator.run("verify")


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda path, other: path.unlink(), "is missing"),
        (lambda path, other: path.write_bytes(path.read_bytes()[:50]), "cannot be read"),
        (lambda path, other: path.write_bytes(other.read_bytes()), "has 1 rows, not 2"),
    ],
)
def test_verify_names_a_lost_or_damaged_file(damage, said, operator):
    files = EventFile.objects.order_by("month")
    damage(*(stored_path(file) for file in files))
    told = problems(operator, "--mend")
    assert f"2025-01: {files[0].path} {said}" in told
    assert f"2025-02: It cannot be counted without {files[0].path}." in told
    assert operator.usage()["2025-01-01"] == 2


def test_a_file_of_a_later_format_is_not_guessed_at(operator):
    EventFile.objects.update(format_version=99)
    assert says(problems(operator), "event_file_too_new")


@pytest.mark.subprocess
@pytest.mark.django_db(transaction=True)
def test_a_backup_is_of_one_moment_and_holds_up_no_writer(operator, monkeypatch, tmp_path):
    before, dump = operator.run("usage_report --org acme").data, database_dump.dump

    def dump_while_the_site_changes(target):
        App.objects.count()
        at_once(
            lambda: operator.run("undo_import", EventFile.objects.first().source.usage_import_id)
        )
        return dump(target)

    monkeypatch.setattr(database_dump, "dump", dump_while_the_site_changes)
    operator.run("backup", tmp_path / "backup")
    assert operator.usage() == {}
    site = Site(tmp_path, DATABASE_URL="", REDIS_URL="")
    site.run("restore", tmp_path / "backup")
    assert site.run("usage_report", "--org", "acme").stdout == before.replace("\r\n", "\n")


@pytest.mark.django_db(transaction=True)
def test_backup_and_restore_refuse_with_a_remedy(operator, tmp_path):
    def refusal(command):
        with pytest.raises(CommandError) as raised:
            operator.run(command, tmp_path / "backup")
        return str(raised.value)

    assert says(refusal("restore"), "backup_unfinished")
    default_storage.delete(EventFile.objects.first().path)
    stored_path(EventFile.objects.last()).write_text("damaged")
    assert says(refusal("backup"), "backup_lacks_files", count=2)
    assert says(refusal("backup"), "backup_folder_not_empty")
    with refused("backup_folder_unusable", reason="Not a directory"):
        operator.run("backup", tmp_path / "backup/manifest.json/inside")
    assert says(refusal("restore"), "restore_site_not_empty")
    next((tmp_path / "backup/files/balances").rglob("*.parquet")).write_text("damaged")
    assert says(refusal("restore"), "backup_file_damaged")
    with refused("backup_too_new"):
        database_dump.rebuild_tables([("usage", "9999_unknown")])
