"""A wrongly mapped app column, and previews of large files."""

import gzip
import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.keys import create_key
from accounts.models import App, Organization
from common.tables import sampling
from tests.helpers import queries_for
from tests.messages import says
from usage.models import UsageImport


def totals(app_count):
    return "month,app,meter,quantity\n" + "".join(
        f"2025-01,app-{n},mau,1\n" for n in range(app_count)
    )


def test_hundreds_of_apps_are_made_in_bulk_with_a_warning(operator):
    operator.contracts()
    assert not says(operator.load(totals(5), "", wait=False).told, "many_apps_created")
    with CaptureQueriesContext(connection) as queries:
        told = operator.load(totals(300), "", wait=False).told
    assert says(told, "many_apps_created", organization="acme", count=295)
    assert sum("accounts_app" in query["sql"] for query in queries) < 30


def test_undoing_removes_the_apps_that_nothing_else_uses(operator):
    operator.contracts()
    operator.run("add_app app-0 --org acme")
    operator.load(totals(4), "")
    operator.run("run_daily")
    operator.totals({"2025-02": 5}, app="app-1")
    operator.run("create_key --org acme --app app-2")
    first, second = UsageImport.objects.order_by("pk")
    operator.run("undo_import", first.pk)
    assert [app.name for app in App.objects.all()] == ["app-0", "app-1", "app-2"]
    assert (operator.usage(), operator.report()[0]["status"]) == ({"2025-02-01": 5}, "revised")
    operator.run("undo_import", second.pk)
    assert (App.objects.count(), operator.usage()) == (2, {})
    assert operator.run("verify").data == ""


def test_the_vendors_key_loads_only_the_organizations_that_it_names(client, acme, monkeypatch):
    Organization.objects.create(name="Große Spiele", slug="gs")
    for number in range(30):
        Organization.objects.create(name=f"Other {number}", slug=f"other-{number}")
    loaded, from_db = [], Organization.from_db
    monkeypatch.setattr(Organization, "from_db", lambda *row: loaded.append(row) or from_db(*row))
    event = {"specversion": "1.0", "id": "1", "source": "s", "type": "a", "data": {"app": "a"}}
    headers = {"Authorization": f"Bearer {create_key('ingest', 'vendor')}"}
    events = [event | {"subject": name} for name in ("acme", "GROSSE  spiele") * 5]
    assert (
        client.post("/api/v1/events", events, "application/json", headers=headers).status_code
        == 204
    )
    assert len(loaded) == 2


ROWS = [{"time": "2025-01-05", "event": "open", "app": f"app-{n}"} for n in range(40_000)]
CSV = "time,event,app\n" + "".join(f"{','.join(row.values())}\n" for row in ROWS)


@pytest.mark.parametrize(
    "content",
    [
        CSV.encode() + b"\xff\xfe\x81",
        CSV.encode("utf-16") + b"\x00",
        gzip.compress((CSV * 4).encode())[:-100],
        json.dumps(ROWS).encode()[:-9],
    ],
)
def test_a_preview_never_reaches_the_damaged_end_of_a_large_file(content, as_, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_BYTES", 100_000)
    client = as_("operations")
    page = client.post("/operations/imports/", {"file": SimpleUploadedFile("a", content)}).url
    preview = client.post(page, {"org": "acme"}).context["preview"]
    assert (preview.problems, len(preview.rows)) == ([], 5)
    assert says(preview.warnings[-1].for_page(), "many_apps_would_be_created")
    assert queries_for(client, page) < 30
