import pytest
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.messages import receipt, says
from tests.pages import read
from usage import tasks
from usage.models import UsageImport

LOG = b"""created_at,customer,request_id,endpoint,tokens,device
2025-01-05 08:00,Acme,r1,chat,30,iPhone
2025-01-06 08:00,Acme,r2,chat,12,iPhone
"""
COLUMNS = {
    "column-created_at": "time",
    "column-customer": "organization",
    "column-endpoint": "event",
}


@pytest.fixture
def upload(as_, operator):
    operator.contracts({"meter": "data_points"})
    return lambda content: (
        as_("operations")
        .post("/operations/imports/", {"file": SimpleUploadedFile("log.csv", content)})
        .url
    )


def start_import(client, page, data):
    header_hash = client.get(page).context["preview"].header_hash
    client.post(page, data | {"action": "import", "header_hash": header_hash})
    tasks.run_upload(UsageImport.objects.ready_to_run().get().pk)
    return client.get(page).text


@pytest.mark.parametrize(
    ("content", "suggested"),
    [
        (
            LOG,
            {
                "organization": "customer",
                "time": "created_at",
                "id": "request_id",
                "event": "endpoint",
                "quantity": "tokens",
            },
        ),
        (b"stamp,customer,price\n31.01.2025,jo,45000", {"time": "stamp", "user": "customer"}),
        (b"Usage report\nstamp,who,n\n2025-01-05,acme,1", {"time": "stamp", "organization": "who"}),
        (
            b"Client,Period,Product,Total\nAcme,2025-01-01,Kiosk,1200",
            {"organization": "Client", "month": "Period", "app": "Product", "quantity": "Total"},
        ),
        (
            b"Client,Month,Service,Total\nAcme,2025-01,MAU,500",
            {"organization": "Client", "meter": "Service", "quantity": "Total"},
        ),
        (b"who,transaction_id\nacme,t1\nacme,t1", {"organization": "who"}),
        (
            b"Period,meter,Usage\nJan 2025,mau,5",
            {"month": "Period", "quantity": "Usage"},
        ),
    ],
)
def test_columns_are_suggested_from_names_and_values(content, suggested, upload, client):
    assert client.get(upload(content)).context["preview"].suggested == suggested


def test_a_suggestion_is_never_applied_unseen(upload, client):
    assert says(start_import(client, upload(LOG), {"app": "api"}), "column_missing", fields="time")


def test_a_heading_can_be_overruled_and_a_field_has_one_column(upload, client):
    page = upload(LOG)
    data = COLUMNS | {"app": "api", "column-device": "-device"}
    assert "device" not in client.post(page, data).context["preview"].fields
    twice = client.post(page, data | {"column-tokens": "event", "action": "import"})
    assert "Event name is chosen for both endpoint and tokens" in twice.text
    assert UsageImport.objects.get().is_editable


def test_a_bad_cell_is_marked_wherever_it_is(upload, client):
    page = upload(LOG + b"2025-01-06,Acme,r3,chat,1,\n" * 20 + b"soon,Acme,r4,chat,1,\n")
    last = client.post(page, COLUMNS | {"app": "api"}).context["preview"].file_rows[-1]
    assert (last.line, last.cells[last.bad_column]) == (24, "soon")


def test_choosing_totals_suggests_again(upload, client):
    page = upload(b"day,calls\n2025-01-05,7")
    data = {"column-day": "time", "layout": "events", "meter": "data_points"}
    preview = client.post(page, data | {"org": "acme", "app": "api"}).context["preview"]
    assert preview.options.columns == {"date": "day", "quantity": "calls"}
    assert preview.rows


def test_choices_are_remembered_but_never_the_customer(upload, client):
    chosen = {"column-created_at": "time", "event": "call", "timezone": "Asia/Seoul"}
    result = start_import(client, upload(LOG), chosen | {"org": "acme", "app": "api"})
    assert read(result).all("main p a[href=/orgs/acme/usage/]")
    reply = client.get(upload(LOG.replace(b"01-0", b"02-0")))
    options = reply.context["preview"].options
    assert (options.columns, options.timezone) == ({"time": "created_at"}, "Asia/Seoul")
    assert (options.org, options.app) == (None, None)
    assert reply.context["form"].shows_rare_fields


@pytest.mark.parametrize("name", ["events", "totals"])
def test_the_sample_files_import_without_a_warning(name, operator):
    operator.contracts({"organization": "Example Customer", "meter": "data_points"})
    told = operator.run("import_usage", settings.BASE_DIR / f"static/samples/{name}.csv").told
    assert "Warning" not in told
    assert receipt(told).skipped == 0
