"""A file as people save it gives the same figures as a clean one."""

import gzip
import io
import json
import zipfile
from datetime import datetime

import duckdb
import pytest
from django.core.management import CommandError
from openpyxl import Workbook

from accounts.models import App
from common.tables import opening
from contracts.models import Contract
from tests.helpers import parse_csv
from tests.messages import receipt, refused, says

CLEAN = """time,app,event,device,quantity
2025-01-31,Café,open,007,1200
2025-02-01,Café,open,007,1
2025-02-13,Café,open,7,1
"""
ROWS = parse_csv(CLEAN)


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook(*rows):
    book, content = Workbook(), io.BytesIO()
    book.active.append(["Exported for the finance team"])
    for row in rows:
        book.create_sheet("Data").append(row) if row is rows[0] else book["Data"].append(row)
    book.save(content)
    return content.getvalue()


def european(text):
    return text.replace(",", ";").replace("1200", "1.200").replace("2025-01-31", "31.01.2025")


HEADER, *LINES = CLEAN.splitlines(keepends=True)
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "legacy code page": CLEAN.encode("cp1252"),
    "european": european(CLEAN).encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces after commas": CLEAN.replace(",", ", ").encode(),
    "space-aligned": (" " + CLEAN.replace(",", "   ").replace("\n", "\r\n ")).encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2).encode(),
    "title and empty rows": ("Usage, by app\n\n" + CLEAN.replace("\n", "\n,,,,\n\n")).encode(),
    "header case": CLEAN.replace("time,app,event", "Time, APP ,E_vent").encode(),
    "header repeated": (HEADER + HEADER.join(LINES)).encode(),
    "thousands": CLEAN.replace("1200", '"1,200"').encode(),
    "month first": CLEAN.replace("2025-02-01", "2/1/25").replace("2025-02-13", "2/13/25").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip of two": zipped(
        a=HEADER + LINES[0], b=gzip.compress((HEADER + "".join(LINES[1:])).encode())
    ),
    "json lines": "\r\n\r\n".join(map(json.dumps, ROWS)).encode("utf-8-sig"),
    "json array": json.dumps(ROWS, indent=2).encode(),
    "xlsx": workbook(
        list(ROWS[0]),
        [datetime.fromisoformat("2025-01-31"), "Café", "open", "007", 1200.0],
        [],
        [45689, "Café", "open", "007"],
        ["2025-02-13", "Café", "open", 7, 1],
    ),
}


def assert_clean_figures(operator):
    assert operator.usage() == {"2025-01-01": 1, "2025-02-01": 2}
    assert operator.usage("data_points") == {"2025-01-01": 1200, "2025-02-01": 2}
    assert App.objects.get().name == "Café"


@pytest.fixture
def _contract(operator):
    operator.contracts({}, {"meter": "data_points"}, {"meter": "attributed_installs"})


@pytest.mark.usefixtures("_contract")
class TestUsageFiles:
    @pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
    def test_each_form(self, content, operator):
        assert receipt(operator.load(content, "").told)[:2] == (3, 3)
        assert_clean_figures(operator)

    def test_parquet_with_nested_columns(self, operator):
        source, target = operator.file(CLEAN), operator.folder / "events.parquet"
        duckdb.execute(f"""
            COPY (
                SELECT (time || ' 00:00:00Z')::TIMESTAMPTZ AS time, app, event,
                    {{'id': device}} AS who, quantity::DOUBLE AS quantity
                FROM read_csv('{source}', all_varchar = true)
            ) TO '{target}'
        """)
        operator.load(target.read_bytes(), "--map device=who.id --timezone Asia/Seoul")
        assert_clean_figures(operator)

    def test_json_with_dotted_paths(self, operator):
        nested = (
            json.dumps({"event": row.pop("event"), "properties": row}) for row in parse_csv(CLEAN)
        )
        paths = " ".join(
            f"--map {name}=properties.{name}" for name in ("time", "app", "device", "quantity")
        )
        operator.load("\n".join(nested), paths)
        assert_clean_figures(operator)

    @pytest.mark.parametrize(
        ("name", "encoding"), [("상점", "cp949"), ("お店アプリ", "cp932"), ("Магазин", "cp1251")]
    )
    def test_other_code_pages_are_read_with_a_warning(self, name, encoding, operator):
        assert says(
            operator.load(CLEAN.replace("Café", name).encode(encoding), "").told,
            "encoding_assumed",
            encoding=encoding,
        )
        assert App.objects.get().name == name

    def test_a_number_too_long_for_excel_is_a_damaged_id(self, operator):
        with pytest.raises(CommandError, match=r"row 2, column 'user', value '1.03.*E\+19'"):
            operator.load(workbook(["time", "event", "user"], ["2025-01-01", "open", 1.03e19]))

    @pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(a=content)])
    def test_unpacking_stops_at_its_limit(self, pack, operator, monkeypatch):
        monkeypatch.setattr(opening, "UNPACKED_BYTES_ALWAYS_ALLOWED", 0)
        with refused("archive_too_large"):
            operator.load(pack(b"0" * 5_000_000))

    def test_appsflyers_retargeted_twin_counts_once_and_a_lone_one_counts(self, operator):
        header = "Event Time,Event Name,Media Source,AppsFlyer ID,App Name,Is Primary Attribution\n"
        rows = [
            "2025-01-03,buy,old,a,Shop,false",
            "2025-01-03,buy,new,a,Shop,true",
            "2025-01-04,buy,old,b,Shop,false",
        ]
        assert receipt(operator.load(header + "\n".join(rows), "").told).duplicates == 1
        assert operator.usage("data_points") == {"2025-01-01": 2}

    def test_a_formula_with_no_value_is_refused(self, operator):
        with refused("workbook_not_calculated"):
            operator.load(workbook(["time", "event", "quantity"], ["2025-01-01", "open", "=50*2"]))

    @pytest.mark.parametrize(
        ("rows", "warning"),
        [
            ("time,event,id,user\n2025-01-01,buy,sku,a\n2025-01-02,buy,sku,b", "share an id"),
            ('time,event,user,size\n2025-01-01,buy,a,"5 inch\n2025-01-02,buy,b,7"', "stray quote"),
        ],
    )
    def test_rows_that_may_have_been_merged_are_called_out(self, rows, warning, operator):
        assert warning in operator.load(rows).told

    def test_a_segment_export(self, operator):
        base = {"type": "track", "timestamp": "2025-01-05T10:00:00.000Z", "anonymousId": "a"}
        items = [
            base
            | {
                "messageId": "1",
                "event": "Install Attributed",
                "properties": {"campaign": {"source": "Meta"}},
            },
            base | {"messageId": "2", "event": "Product Added", "properties": {"quantity": 40}},
            base
            | {
                "messageId": "3",
                "event": "Application Uninstalled",
                "context": {"device": {"id": "d"}},
            },
        ]
        operator.load(gzip.compress("\n".join(map(json.dumps, items)).encode()))
        figures = [
            operator.usage(meter)["2025-01-01"]
            for meter in ("mau", "data_points", "attributed_installs")
        ]
        assert figures == [1, 3, 1]

    def test_an_airbridge_report_that_lowers_a_final_month_is_called_out(self, operator):
        header = "Event Date,Channel,Attributed Installs (App),SKAN Install (App)\n"
        operator.load(header + '2025-01-05,meta,"1,200",7')
        operator.run("run_daily")
        assert operator.usage("attributed_installs") == {"2025-01-01": 1200}
        assert says(operator.load(header + "2025-01-05,meta,0,0").told, "final_figures_lowered")

    @pytest.mark.parametrize(
        ("row", "warned"),
        [("2025-01-05,send", True), ("2024-01-05,open", True), ("2025-01-05,open", False)],
    )
    def test_an_import_that_no_meter_counts_says_so(self, row, warned, operator):
        assert (says(operator.load(f"time,event\n{row}").told, "nothing_counts")) == warned


CONTRACT_HEADER = [
    "Contract ID",
    "Organization",
    "Plan",
    "Start",
    "End",
    "Bucket",
    "Meter",
    "Limit",
    "Fee",
]


@pytest.mark.parametrize(
    "content",
    [
        (
            "Verträge\r\n"
            + ";".join(CONTRACT_HEADER)
            + "\r\nC;Müller;custom;01.02.2025;31.12.2025;month;mau;5.000;1.200,50"
        ).encode("cp1252"),
        (
            "\t".join(CONTRACT_HEADER)
            + "\nC\tMüller\tcustom\tFeb 1, 2025\t12/31/25\tmonth\tmau\t5 000\t1,200.5"
        ).encode("utf-16"),
        workbook(
            CONTRACT_HEADER,
            [
                "C",
                "Müller",
                "custom",
                datetime.fromisoformat("2025-02-01"),
                46022,
                "month",
                "mau",
                5000,
                1200.5,
            ],
        ),
    ],
    ids=["european", "utf-16", "xlsx"],
)
def test_contract_files_too(content, operator):
    operator.run("import_contracts", operator.file(content))
    contract = Contract.objects.get()
    read = (
        contract.organization.name,
        str(contract.span),
        contract.terms.allowances[0].limit,
        contract.fee,
    )
    assert read == ("Müller", "Feb 1, 2025 – Dec 31, 2025", 5000, 1200.5)
