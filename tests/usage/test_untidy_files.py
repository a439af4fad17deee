"""Files that would give a wrong figure if they were read as they stand. See also tests/examples."""

import io
import json

import openpyxl
import pytest

from tests.messages import refused, says
from usage.intake import checking, reading

pytestmark = pytest.mark.slow

ROWS = [{"time": "2025-01-05", "event": "open", "device": name} for name in "abc"]
REPORT = "month,app,quantity\n2025-01,shop,30\n2025-01,news,12\n"
TOTALS = "--meter data_points"


@pytest.fixture(autouse=True, params=["small", "streamed"])
def _contract(request, operator, monkeypatch):
    operator.contracts({}, {"meter": "data_points"})
    if request.param == "streamed":
        monkeypatch.setattr(reading, "STREAM_FROM_BYTES", 0)
        monkeypatch.setattr(checking, "SAMPLE_ROWS", 2)


def january(operator, meter="data_points"):
    return operator.usage(meter)["2025-01-01"]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("label", ["Total", "Grand Total", "합계", "All apps"])
def test_a_total_row_is_left_out(label, operator):
    assert says(operator.load(f"{REPORT}2025-01,{label},42", TOTALS).told, "total_rows_left_out")
    assert january(operator) == 42


def test_a_total_below_events_is_left_out(operator):
    rows = "time,event,user,quantity\n" + "2025-01-05,call,a,5\n" * 4 + "Total,,,20"
    assert says(operator.load(rows).told, "total_rows_left_out")
    assert january(operator) == 20


@pytest.mark.parametrize(
    ("row", "warning", "figure"),
    [
        ("Yhteensä kaikki,42", "is exactly the sum of the other rows", 84),
        ("Total,40", "is not the sum of the other rows", 82),
    ],
)
def test_a_doubtful_total_is_counted_with_a_warning(row, warning, figure, operator):
    assert warning in operator.load(f"{REPORT}2025-01,{row}", TOTALS).told
    assert january(operator) == figure


def test_months_as_columns_with_totals_on_both_sides(operator):
    report = "App,Jan 2025,Feb 2025,Total\nshop,30,5,35\nnews,12,,12\nTotal,42,5,47"
    operator.load(report, TOTALS)
    assert operator.usage("data_points") == {"2025-01-01": 42, "2025-02-01": 5}


def test_a_months_total_that_begins_before_the_contract_is_warned_of(operator):
    late = {"contract_id": "G", "organization": "globex", "start": "2025-01-22"}
    operator.contracts(late | {"meter": "data_points"})
    told = operator.totals({"2025-01": 310}, "data_points", org="globex").told
    assert says(told, "figure_spread_outside_contract")
    assert "Warning" not in operator.totals({"2025-02": 280}, "data_points", org="globex").told


def test_a_late_row_settles_the_decimal_mark(operator):
    rows = "time;event;user;quantity\n" + "2025-01-05;put;a;1.200\n" * 3 + "2025-01-05;put;a;0,5\n"
    operator.load(rows + "2025-01-06;put;a;0,5")
    assert january(operator) == 3601


def test_date_and_time_columns_are_one_time(operator):
    rows = "date,time,event,device\n" + "2025-02-01,08:59:59,open,a\n" * 3
    operator.load(rows + "2025-02-01,09:00,open,a", "--app shop --timezone Asia/Seoul")
    assert operator.usage("data_points") == {"2025-01-01": 3, "2025-02-01": 1}


def test_the_zero_device_is_nobodys(operator):
    zeros = "00000000-0000-0000-0000-000000000000"
    rows = "".join(f"2025-01-05,open,{zeros},{user}\n" for user in ("a", "b", "c", ""))
    operator.load("time,event,device,user\n" + rows)
    assert (january(operator, "mau"), january(operator)) == (3, 4)


def test_a_sheet_can_be_chosen(operator):
    header = ["time", "event", "device"]
    book = workbook(
        Old=[header, ["2025-01-05", "open", "a"]], New=[header, *map(list, map(dict.values, ROWS))]
    )
    with refused("sheet_not_found", sheets=["Old", "New"]):
        operator.load(book, "--app shop --sheet Newer")
    operator.load(book, "--app shop --sheet New")
    assert january(operator) == 3


def test_a_list_inside_an_object_is_found(operator):
    operator.load(json.dumps({"count": 3, "result": {"rows": ROWS}}, indent=2))
    assert january(operator) == 3


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"%PDF-1.7\n1 0 obj\n", "not_a_table"),
        (b"\x89PNG\r\n\x1a\n" + bytes(40), "not_a_table"),
        (b"<!DOCTYPE html><html><body>Sign in</body></html>", "not_a_table"),
        (b"2025-01-05,open,a\n2025-01-06,open,b\n", "header_missing"),
        (json.dumps({"new": ROWS, "old": ROWS}).encode(), "json_has_several_lists"),
    ],
    ids=["pdf", "png", "html", "no header", "two lists"],
)
def test_what_is_no_table_is_told_so(content, code, operator):
    with refused(code):
        operator.load(content)
    assert operator.usage() == {}


@pytest.mark.parametrize(
    ("content", "flags", "warning"),
    [
        ("App,Jan 2025,Mär 2025,Feb 2025\nshop,1,2,3", TOTALS, "'Mär 2025' is not read as a month"),
        ("App,Metric,2025-01\nshop,Usage,1\nshop,Limit,9", TOTALS, "'Limit' under metric"),
        ("time,tz,event,user\n2025-01-31 23:30,-07:00,open,a", "--app shop", "says '-07:00'"),
        ("time,event,device\n2025-01-05,open,(not set)", "--app shop", "blank those cells"),
    ],
)
def test_other_doubts_are_told(content, flags, warning, operator):
    assert warning in operator.load(content, flags).told


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("time,tz,event,user\n2025-01-31T23:30:00+09:00,Asia/Seoul,open,a", "--app shop"),
        ("time,tz,event,user\n2025-01-31 23:30 UTC-7,-7,open,a", "--app shop"),
        ("month,app,quantity,plan\n2025-01,shop,1,All\n2025-01,news,3,All", TOTALS),
        ("time,event,user,amount\n2025-01-05,purchase,a,19.90", "--app shop"),
        (json.dumps({"meta": {"columns": [{"name": "time"}]}, "rows": ROWS}), "--app shop"),
    ],
)
def test_a_clean_file_has_no_warning(content, flags, operator):
    assert "Warning" not in operator.load(content, flags).told


def test_a_sheet_that_replaces_another_is_told(operator):
    header = ["app", "month", "quantity"]
    book = workbook(EU=[header, ["shop", "2025-01", 10]], US=[header, ["shop", "2025-01", 20]])
    assert says(operator.load(book, TOTALS).told, "figures_replaced_in_import")


def test_one_customers_app_called_total_hides_no_warning_from_another(operator):
    operator.contracts({"contract_id": "G", "organization": "globex", "meter": "data_points"})
    for org, is_warned in (("acme", True), ("globex", True), ("acme", False)):
        told = operator.load(f"{REPORT}2025-01,Total,40", TOTALS, org=org).told
        assert (says(told, "total_row_does_not_add_up")) is is_warned


def test_months_as_columns_without_a_meter_are_told_the_option(operator):
    with refused("may_be_wide_totals", option="--meter"):
        operator.load("App,Jan 2025,Feb 2025\nshop,1,2", "")


def test_each_customers_total_row_is_judged_alone(operator):
    operator.contracts({"contract_id": "G", "organization": "globex", "meter": "data_points"})
    rows = ["organization,app,month,quantity"]
    for org, total in (("acme", 30), ("globex", 31)):
        rows += [f"{org},{app},2025-01,{n}" for app, n in (("a", 10), ("b", 20), ("Total", total))]
    told = operator.load("\n".join(rows), TOTALS, org="").told
    assert says(told, "total_row_does_not_add_up", at="line 7, column 'app', value 'Total'")
    assert january(operator) == 30


@pytest.mark.parametrize(
    ("meter", "last", "warns"), [("mau", 450, True), ("mau", 500, False), ("emails", 450, False)]
)
def test_daily_figures_for_a_month_to_date_meter_bring_a_warning(meter, last, warns, operator):
    operator.contracts({"meter": meter})
    rows = f"2025-01-31,{meter},900\n2025-02-01,{meter},500\n2025-02-02,{meter},{last}"
    told = operator.load(f"date,meter,quantity\n{rows}").told
    assert (says(told, "total_falls", before="500", after="450", day="Feb 2, 2025")) == warns
    assert ("Warning" in told) == warns
