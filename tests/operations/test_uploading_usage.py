import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.helpers import parse_csv
from tests.messages import says
from tests.pages import read
from usage import tasks
from usage.models import UsageImport

ROWS = b"When,Who\n2025-01-05 08:00,007\n2025-01-06,b\nsoon,=c\n"
OPTIONS = {
    "org": "acme",
    "app": "shop",
    "event": "open",
    "column-When": "time",
    "column-Who": "device",
}


@pytest.fixture
def page(as_, operator):
    operator.contracts()
    return (
        as_("operations")
        .post("/operations/imports/", {"file": SimpleUploadedFile("log.csv", ROWS)})
        .url
    )


def ready_to_run():
    return [upload.pk for upload in UsageImport.objects.ready_to_run()]


def run(client, page, **more):
    client.post(page, OPTIONS | {"action": "import"} | more)
    for import_id in ready_to_run() * 2:
        tasks.run_upload(import_id)
    return client.get(page).text


def test_the_preview_shows_what_is_lacking_then_the_rows_as_understood(page, as_, operator):
    assert says(
        as_("operations").get(page), "column_or_option_missing", field="event", option="Event name"
    )
    preview = as_("operations").post(page, OPTIONS | {"timezone": "Asia/Seoul"}).context["preview"]
    row = dict(zip(preview.fields, preview.rows[0][1:], strict=True))
    assert (row["time"], row["device"]) == ("2025-01-04 23:00:00", "007")
    assert says(
        preview.problems[0].for_page(),
        "not_a_time",
        at="line 4, column 'When', value 'soon'",
        audience="page",
    )
    [warning] = preview.warnings
    assert says(warning.for_page(), "app_would_be_created", organization="Acme", app="shop")
    assert operator.usage() == {}


def test_a_refused_upload_is_corrected_imported_and_undone(page, as_, operator):
    client = as_("operations")
    assert says(run(client, page), "bad_rows", count=1)
    [rejected] = parse_csv(client.get(f"{page}rejected.csv").getvalue().decode())
    assert (rejected["Who"], rejected["rejected_line"]) == ("'=c", "4")

    assert any(
        "rejected.csv?file=" in link for link in read(run(client, page, skip_bad_rows="on")).links
    )
    assert UsageImport.objects.get().row_counts == (3, 2, 0, 1)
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
    UsageImport.objects.update(state="running", heartbeat_at="2025-06-15T12:00:00Z")
    assert ready_to_run() == []
    clock("2025-06-15 12:06")
    assert ready_to_run() == [UsageImport.objects.get().pk]


def test_an_upload_that_keeps_killing_its_worker_is_given_up(page, as_, clock, monkeypatch):
    def die(*arguments):
        raise SystemExit

    monkeypatch.setattr("usage.intake.uploads.import_files", die)
    as_("operations").post(page, OPTIONS | {"action": "import"})
    for minute in range(1, 4):
        with pytest.raises(SystemExit):
            tasks.run_upload(*ready_to_run())
        clock(f"2025-06-15 12:0{minute}")
    tasks.run_upload(*ready_to_run())
    assert ready_to_run() == []
    assert says(as_("operations").get(page), "import_kills_worker", tries=3)


def test_an_upload_that_changed_in_storage_is_refused(page, as_):
    with default_storage.open(UsageImport.objects.get().upload_path, "wb") as file:
        file.write(ROWS.replace(b"007", b"008"))
    assert says(run(as_("operations"), page, skip_bad_rows="on"), "stored_file_changed")
