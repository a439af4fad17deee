import gzip

import pytest
from django.core.management import CommandError

from accounts.models import App
from common.databases.workspace import open_workspace
from common.messages import Message
from tests.messages import receipt, refused, says
from usage.models import EventFile, RecountRequest, ReportedFigure, UsageImport
from usage.storage.duplicates import StoredMonth

CLEAN = "time,event,device\n2025-01-31,open,é1\n2025-02-01,open,é1\n2025-02-13,open,d2\n"
FIGURES = {"2025-01-01": 1, "2025-02-01": 2}


@pytest.fixture(autouse=True)
def _contract(operator):
    operator.contracts({}, {"meter": "data_points"}, {"meter": "attributed_installs"})


def stored(column):
    file = EventFile.objects.get()
    with open_workspace() as workspace:
        events = StoredMonth.fetch(file.app_id, file.month).read(workspace)
        return [
            value for (value,) in workspace.run(f'SELECT "{column}" FROM $events', events=events)
        ]


@pytest.mark.parametrize(
    ("written", "flags", "utc"),
    [
        ("2025-01-05T08:00:00+09:00", "", "2025-01-04 23:00:00"),
        ("2025-01-05 08:00:00 -0330", "", "2025-01-05 11:30:00"),
        ("2025-01-05 08:00:00 UTC", "--timezone Asia/Seoul", "2025-01-05 08:00:00"),
        ("2025-01-05 08:00", "--timezone Asia/Seoul", "2025-01-04 23:00:00"),
        ("2025-05-05 08:00", "--timezone America/New_York", "2025-05-05 12:00:00"),
        ("1736064000", "--timezone Asia/Seoul", "2025-01-05 08:00:00"),
        ("01/05/2025 8:00", "--date-order mdy", "2025-01-05 08:00:00"),
    ],
)
def test_times_are_stored_in_utc(written, flags, utc, operator):
    operator.load(f"time,event\n{written},open", f"--app shop {flags}")
    assert list(map(str, stored("time"))) == [utc]


@pytest.mark.parametrize(
    ("row", "at", "code", "details"),
    [
        ("2025-02-30,open,1", ", column 'time', value '2025-02-30'", "not_a_time", {}),
        ("2025-01-05 08:00 CST,open,1", ", column 'time'", "not_a_time", {}),
        ("2025-01-05 08:00+99,open,1", ", column 'time'", "not_a_time", {}),
        ("1970-01-01,open,1", ", column 'time', value '1970-01-01'", "time_too_early", {}),
        ("2025-06-16 12:30,open,1", "", "time_in_future", {}),
        (",open,1", ", column 'time', value ''", "value_missing", {"field": "time"}),
        ("2025-01-05,,1", ", column 'event'", "value_missing", {}),
        ("2025-01-05,open,1 GB", ", column 'quantity', value '1 GB'", "not_a_number", {}),
        ("2025-01-05,open,-1", ", column 'quantity', value '-1'", "not_a_number", {}),
        (f"2025-01-05,open,{2**63}", "", "not_a_number", {}),
        ("2025-01-05,open,1E+60", ", column 'quantity'", "not_a_number", {}),
        ("2025-01-05,open", "", "delimited_row_width_wrong", {"expected": 3, "found": 2}),
        ("2025-01-05,open,1,x", "", "delimited_row_width_wrong", {"expected": 3, "found": 4}),
        ('2025-01-05,"open,1', "", "quotes_unpaired", {}),
    ],
)
def test_a_bad_row_refuses_every_file_and_stores_nothing(row, at, code, details, operator):
    bad = f'time,event,quantity\n2025-01-01,"two\nlines",1\n\n{row}\n2025-01-06,open,1\n'
    files = operator.file(CLEAN), operator.file(bad.encode())
    with refused(code, at=f"line 5{at}", **details):
        operator.run("import_usage --org acme --app shop", *files)
    assert not any(
        m.objects.exists() for m in (UsageImport, App, EventFile, ReportedFigure, RecountRequest)
    )
    assert not list(operator.folder.rglob("*.parquet"))


@pytest.mark.parametrize(
    ("content", "flags", "code", "details"),
    [
        (b"", "", "file_empty", {}),
        (CLEAN, "", "column_or_option_missing", {"field": "app", "option": "--app"}),
        ("date,event\n2025-01-01,open", "--app a", "column_missing", {"field": "time"}),
        (CLEAN, "--app a --map user=who", "map_column_not_found", {"heading": "who"}),
        (CLEAN, "--app a --map person=device", "map_field_unknown", {"kind": "events"}),
        (
            CLEAN,
            "--app a --event install",
            "column_contradicts_option",
            {"at": "value 'open'", "option": "--event", "given": "install"},
        ),
        ("time,event,user\n2025-01-01,a,1.03E+19", "--app a", "id_rounded", {"at": "'1.03E+19'"}),
        ("time,event,quantity\n2025-01-01,a,1.250", "--app a", "decimal_mark_unclear", {}),
        ("time,event,app\n2025-01-01,a,我的商店".encode("gbk"), "", "encoding_unclear", {}),
        (gzip.compress(CLEAN.encode())[:-12], "--app a", "archive_damaged", {}),
        (b"PAR1 and then nothing", "--app a", "parquet_damaged", {}),
        (
            b'{"time": "2025-01-01", "event": "a"}\n\n{"time": "20',
            "--app a",
            "row_not_json",
            {"at": "line 3"},
        ),
        ("time,event,Time\n1,2,3", "--app a", "repeated_heading", {"times": 2, "heading": "time"}),
        (
            "time,event\n13/01/2025,a\n01/13/2025,a",
            "--app a",
            "date_order_unclear",
            {
                "evidence": Message(
                    "dates_disagree", day_first="13/01/2025", month_first="01/13/2025"
                ).for_command()
            },
        ),
        (
            "month,meter,quantity\n2025-01,dau,1",
            "--app a",
            "meter_not_found",
            {"at": "line 2, column 'meter', value 'dau'"},
        ),
        ("month,meter,quantity\n2025-01,mau,", "--app a", "value_missing", {"field": "quantity"}),
        ("month,meter,quantity\n2025-07,mau,1", "--app a", "time_in_future", {}),
        (
            "month,meter,quantity\n2025-01,mau,1\n2025-01,mau,2",
            "--app a",
            "figure_repeated",
            {"at": "line 3", "line": 2},
        ),
        (
            "time,event,organization\n2025-01-01,a,acne",
            "--app a",
            "organization_not_found",
            {"name": "acne"},
        ),
    ],
)
def test_what_cannot_be_read_names_its_remedy(content, flags, code, details, operator):
    with refused(code, **details):
        operator.load(content, flags)


def test_an_unknown_time_zone_is_refused(operator):
    with pytest.raises(CommandError, match="not a time zone"):
        operator.load(CLEAN, "--app a --timezone Mars")


def test_skipped_rows_are_listed(operator):
    told = operator.load(f"{CLEAN}soon,open,d3\nx\n", "--app shop --skip-bad-rows").told
    assert receipt(told).skipped == 2
    assert says(told, "not_a_time", at="line 5, column 'time', value 'soon'")
    assert operator.usage() == FIGURES


def test_an_organization_column_keeps_customers_apart(operator):
    operator.contracts({"contract_id": "G", "organization": "globex"})
    rows = "organization,time,device\nacme,2025-01-01,a\nGlobex,2025-02-01,a\nglobex,2025-02-01,b"
    with refused("column_contradicts_option", option="--org", given="acme"):
        operator.load(rows, "--app shop --event open")
    operator.load(rows, "--app shop --event open", org=None)
    assert (operator.usage(), operator.usage(org="globex")) == (
        {"2025-01-01": 1},
        {"2025-02-01": 2},
    )


def test_spellings_of_an_app_are_one_app(operator):
    operator.load("time,app,device\n2025-01-01,Café,a\n2025-01-02,CAFÉ,a", "--event open")
    operator.load("time,app,device\n2025-01-03,café,a", "--event open")
    assert (App.objects.count(), operator.usage()) == (1, {"2025-01-01": 1})


def test_every_property_is_stored_as_text(operator):
    operator.load("time,event,Plan Name,it's; --\n2025-01-01,open,007,')")
    assert stored("properties") == [{"it's;_": "')", "plan_name": "007"}]


def test_a_file_name_is_not_a_pattern(operator):
    operator.file("time,event,device\n2025-03-01,open,other", "usage1.csv")
    operator.run("import_usage --org acme --app a --wait", operator.file(CLEAN, "usage[1].csv"))
    assert operator.usage() == FIGURES


def test_a_file_with_no_rows_imports_nothing(operator):
    assert receipt(operator.load("time,event,device\n").told).read == 0
