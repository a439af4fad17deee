import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.helpers import parse_csv
from usage import tasks
from usage.intake import uploads
from usage.models import Import

ROWS = b"When,Who\n2025-01-05 08:00,007\n2025-01-06,b\nsoon,=c\n"
OPTIONS = {"org": "acme", "app": "shop", "event": "open", "map-time": "When", "map-device": "Who"}


@pytest.fixture
def page(as_, operator):
    operator.contracts()
    return (
        as_("operations")
        .post("/operations/imports/", {"file": SimpleUploadedFile("log.csv", ROWS)})
        .url
    )


def run(client, page, **more):
    client.post(page, OPTIONS | {"action": "import"} | more)
    for import_id in uploads.unattended() * 2:
        tasks.run_upload(import_id)
    return client.get(page).text


def test_the_preview_shows_what_is_lacking_then_the_rows_as_understood(page, as_, operator):
    assert "It has no time column. Name one under Columns" in as_("operations").get(page).text
    first = as_("operations").post(page, OPTIONS | {"timezone": "Asia/Seoul"}).context["first"]
    row = dict(zip(first.fields, first.rows[0][1:], strict=True))
    assert (row["time"], row["device"]) == ("2025-01-04 23:00:00", "007")
    assert "line 4, column 'When', value 'soon'" in first.problems[0]
    assert first.warnings == [
        "Acme has no app 'shop', so importing creates it. Check the spelling."
    ]
    assert operator.usage() == {}


def test_a_refused_upload_is_corrected_imported_and_undone(page, as_, operator):
    client = as_("operations")
    assert "or use Skip bad rows" in run(client, page)
    [rejected] = parse_csv(client.get(f"{page}rejected.csv").getvalue().decode())
    assert (rejected["Who"], rejected["rejected_line"]) == ("'=c", "4")

    assert "Download the skipped rows" in run(client, page, skip_bad_rows="on")
    assert Import.objects.get().tally == (3, 2, 0, 1)
    assert "operations@example.com" in client.get("/operations/imports/").text.split("<table")[1]
    operator.run("run_daily")
    assert operator.usage() == {"2025-01-01": 2}

    client.post(f"{page}undo/")
    operator.run("run_daily")
    assert operator.usage() == {}


def test_a_refusal_is_said_once(page, as_):
    assert run(as_("operations"), page, org="").count("It has no organization column") == 1


def test_an_upload_whose_worker_died_is_taken_up_again(page, as_, clock):
    as_("operations").post(page, OPTIONS | {"action": "import"})
    Import.objects.update(state="running", active_at="2025-06-15T12:00:00Z")
    assert uploads.unattended() == []
    clock("2025-06-15 12:06")
    assert uploads.unattended() == [Import.objects.get().pk]
