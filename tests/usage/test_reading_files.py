import gzip

import pytest
from django.core.management import CommandError

from accounts.models import App
from common.databases.workspace import open_workspace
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
    ("row", "message"),
    [
        ("2025-02-30,open,1", "line 5, column 'time', value '2025-02-30': This is not a real time"),
        ("2025-01-05 08:00 CST,open,1", "line 5, column 'time'"),
        ("2025-01-05 08:00+99,open,1", "line 5, column 'time'"),
        ("1970-01-01,open,1", "value '1970-01-01': This is before 1990"),
        ("2025-06-16 12:30,open,1", "more than a day ahead"),
        (",open,1", "line 5, column 'time', value '': Every row needs its time"),
        ("2025-01-05,,1", "line 5, column 'event'"),
        ("2025-01-05,open,1 GB", "line 5, column 'quantity', value '1 GB'"),
        ("2025-01-05,open,-1", "column 'quantity', value '-1'"),
        (f"2025-01-05,open,{2**63}", "at most 19 digits"),
        ("2025-01-05,open,1E+60", "column 'quantity'"),
        ("2025-01-05,open", "line 5: The header has 3 columns, but this row has 2"),
        ("2025-01-05,open,1,x", "line 5: The header has 3 columns, but this row has 4"),
        ('2025-01-05,"open,1', "line 5: The quotes do not pair up"),
    ],
)
def test_a_bad_row_refuses_every_file_and_stores_nothing(row, message, operator):
    bad = f'time,event,quantity\n2025-01-01,"two\nlines",1\n\n{row}\n2025-01-06,open,1\n'
    files = operator.file(CLEAN), operator.file(bad.encode())
    with pytest.raises(CommandError, match=message):
        operator.run("import_usage --org acme --app shop", *files)
    assert not any(
        m.objects.exists() for m in (UsageImport, App, EventFile, ReportedFigure, RecountRequest)
    )
    assert not list(operator.folder.rglob("*.parquet"))


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (b"", "", "is empty"),
        (CLEAN, "", "no app column.*give it with --app"),
        ("date,event\n2025-01-01,open", "--app a", "--map time=COLUMN"),
        (CLEAN, "--app a --map user=who", "no column 'who'"),
        (CLEAN, "--app a --map person=device", "no field of events"),
        (CLEAN, "--app a --timezone Mars", "not a time zone"),
        (CLEAN, "--app a --event install", "value 'open': --event says 'install'"),
        ("time,event,user\n2025-01-01,a,1.03E+19", "--app a", r"'1.03E\+19': A spreadsheet"),
        ("time,event,quantity\n2025-01-01,a,1.250", "--app a", "--decimal comma"),
        ("time,event,app\n2025-01-01,a,我的商店".encode("gbk"), "", "--encoding"),
        (gzip.compress(CLEAN.encode())[:-12], "--app a", "cannot be unpacked"),
        (b"PAR1 and then nothing", "--app a", "damaged Parquet"),
        (b'{"time": "2025-01-01", "event": "a"}\n\n{"time": "20', "--app a", "line 3: This is not"),
        ("time,event,Time\n1,2,3", "--app a", "2 columns named 'time'"),
        ("time,event\n13/01/2025,a\n01/13/2025,a", "--app a", "day first.*--date-order"),
        ("month,meter,quantity\n2025-01,dau,1", "--app a", "line 2, column 'meter', value 'dau'"),
        ("month,meter,quantity\n2025-01,mau,", "--app a", "needs its quantity"),
        ("month,meter,quantity\n2025-07,mau,1", "--app a", "a day ahead"),
        ("month,meter,quantity\n2025-01,mau,1\n2025-01,mau,2", "--app a", "line 3: Line 2 has"),
        ("time,event,organization\n2025-01-01,a,acne", "--app a", "no organization 'acne'"),
    ],
)
def test_what_cannot_be_read_names_its_remedy(content, flags, message, operator):
    with pytest.raises(CommandError, match=message):
        operator.load(content, flags)


def test_skipped_rows_are_listed(operator):
    told = operator.load(f"{CLEAN}soon,open,d3\nx\n", "--app shop --skip-bad-rows").told
    assert "Skipped 2 bad rows" in told
    assert "line 5, column 'time', value 'soon'" in told
    assert operator.usage() == FIGURES


def test_an_organization_column_keeps_customers_apart(operator):
    operator.contracts({"contract_id": "G", "organization": "globex"})
    rows = "organization,time,device\nacme,2025-01-01,a\nGlobex,2025-02-01,a\nglobex,2025-02-01,b"
    with pytest.raises(CommandError, match="--org says 'acme'"):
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
    assert "0 rows of events" in operator.load("time,event,device\n").told
