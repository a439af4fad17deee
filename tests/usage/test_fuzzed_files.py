"""Whatever is done to a file or a request, it is taken or refused in words, and never half."""

import gzip
import io
import json
import os
import zipfile

import duckdb
import openpyxl
import pytest
from django.core.management import CommandError
from django.db.models import Sum
from hypothesis import example, given, settings
from hypothesis import strategies as st

from accounts.keys import create_key
from contracts.models import Contract
from tests.helpers import CONTRACT, csv_text, rolled_back
from usage.intake import inbox
from usage.models import EventFile, InboxBatch, SourceFile, TaskFailure, UsageImport

ROWS = [
    {
        "id": f"e{n}",
        "time": f"2025-01-0{n} 10:00",
        "event": "open",
        "device": f"é{n}",
        "plan": "a, b",
    }
    for n in (1, 2, 3)
]
CSV = csv_text(ROWS).encode()
TROUBLE = st.sampled_from(
    [
        b"",
        b"\0",
        b'"',
        b"\n",
        b"\r",
        b",",
        b";",
        b"\t",
        b"\xff",
        b"{",
        b"[",
        b"\\",
        b"'",
        b"$a",
        b"9" * 20,
        b"\\ud800",
    ]
) | st.binary(max_size=3)
# Where, as a share of the length; how much is cut out; and what is put in.
EDITS = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 4), TROUBLE), min_size=1, max_size=3)
NO_EDIT = [(0, 0, b"")]  # This must be taken, or a reader that refuses everything would pass.
EXAMPLES = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", "12")))


def edited(content, edits):
    for share, cut, put in edits:
        place = len(content) * share // 1000
        content = content[:place] + put + content[place + cut :]
    return content


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return packed.getvalue()


def workbook(edits, folder):
    """The sheet inside is edited, since a damaged zip would never reach the reader."""
    book = openpyxl.Workbook()
    for cells in (ROWS[0], *(row.values() for row in ROWS)):
        book.active.append(list(cells))
    book.save(folder / "book.xlsx")
    with zipfile.ZipFile(folder / "book.xlsx") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = (
        sorted(members)[edits[0][0] % len(members)] if edits[0][1] else "xl/worksheets/sheet1.xml"
    )
    return zipped(members | {name: edited(members[name], edits)})


def parquet(edits, folder):
    (folder / "rows.csv").write_bytes(CSV)
    duckdb.read_csv(str(folder / "rows.csv")).write_parquet(str(folder / "rows.parquet"))
    return edited((folder / "rows.parquet").read_bytes(), edits)


def from_bytes(content):
    return lambda edits, folder: edited(content, edits)


USAGE_FILES = {
    "csv": from_bytes(CSV),
    "utf-16": from_bytes(CSV.decode().encode("utf-16")),
    "spaces": from_bytes(b"time  event device\n20250101  open a\n20250102  open b\n"),
    "json lines": from_bytes("\n".join(map(json.dumps, ROWS)).encode()),
    "json array": from_bytes(json.dumps(ROWS).encode()),
    "gzip": from_bytes(gzip.compress(CSV, mtime=0)),
    "zip": from_bytes(zipped({"a.csv": CSV})),
    "totals": from_bytes(b'month,meter,quantity\n2025-01,mau,"1,200"\n2025-02,mau,7\n'),
    "xlsx": workbook,
    "parquet": parquet,
}


@pytest.mark.parametrize("kind", USAGE_FILES)
@EXAMPLES
@example(edits=NO_EDIT, skipping=False)
@given(edits=EDITS, skipping=st.booleans())
@pytest.mark.slow
def test_usage_files(kind, operator, acme, edits, skipping):
    with rolled_back():
        try:
            content = USAGE_FILES[kind](edits, operator.folder)
            operator.load(content, "--app shop" + " --skip-bad-rows" * skipping, wait=False)
        except CommandError as refusal:
            assert edits != NO_EDIT
            assert len(str(refusal)) < 5000  # noqa: PT017
            assert (UsageImport.objects.count(), EventFile.objects.count()) == (0, 0)
        else:
            read = SourceFile.objects.filter(kind="events").aggregate(n=Sum("rows", default=0))
            assert EventFile.objects.aggregate(n=Sum("rows", default=0)) == read
            assert edits != NO_EDIT or SourceFile.objects.get().rows == (
                2 if kind in ("spaces", "totals") else 3
            )


@EXAMPLES
@example(edits=NO_EDIT)
@given(edits=EDITS)
@pytest.mark.slow
def test_contract_files(operator, acme, edits):
    rows = [CONTRACT | {"fee": "1,200.50"}, CONTRACT | {"contract_id": "C-2", "draft": "yes"}]
    with rolled_back():
        try:
            operator.run("import_contracts", operator.file(edited(csv_text(rows).encode(), edits)))
        except CommandError:
            assert edits != NO_EDIT
            assert not Contract.objects.exists()
        else:
            assert all(contract.terms.allowances for contract in Contract.objects.all())


@pytest.mark.parametrize("path", ["/api/v1/events", "/v1/batch"])
@EXAMPLES
@example(edits=NO_EDIT)
@given(edits=EDITS)
@pytest.mark.slow
def test_whatever_is_acknowledged_can_be_filed(path, client, acme, edits):
    time, data = "2025-01-05T10:00:00+09:00", {"device": "d", "quantity": 2, "plan": "pro"}
    event = {"specversion": "1.0", "id": "1", "source": "s", "type": "open", "time": time}
    item = {"messageId": "1", "type": "track", "timestamp": time, "properties": data}
    body = json.dumps({"batch": [item]} if "batch" in path else [event | {"data": data}]).encode()
    with rolled_back():
        key = create_key("ingest", "key", app=acme.apps.create(name="shop"))
        headers = {"Authorization": f"Bearer {key}"}
        reply = client.post(path, edited(body, edits), "application/json", headers=headers)
        assert reply.status_code in (200, 204, 400)
        assert edits != NO_EDIT or InboxBatch.objects.exists()
        waiting = sum(len(batch.lines.split("\n")) for batch in InboxBatch.objects.all())
        inbox.drain()
        assert not TaskFailure.objects.exists()
        assert EventFile.objects.aggregate(n=Sum("rows", default=0))["n"] == waiting
