import gzip
import json
from base64 import b64encode

import pytest
from django.core.files.storage import default_storage

from accounts.models import ApiKey
from tests.helpers import at_once
from tests.messages import refused, says
from tests.pages import read
from usage.intake import inbox
from usage.models import EventFile, InboxBatch, TaskFailure, UsageImport

EVENTS, JSON = "/api/v1/events", "application/json"


def event(own_id="1", **changes):
    base = {"specversion": "1.0", "source": "web", "id": own_id, "type": "open"}
    return base | {"time": "2025-01-05T10:00:00Z", "data": {"device": "d1"}} | changes


def counted(operator, meter="data_points", org="acme"):
    operator.run("run_daily")
    return operator.usage(meter, org)


def nested(depth):
    return {"a": nested(depth - 1)} if depth else 1


def test_a_retry_counts_once_and_source_is_part_of_the_id(with_key, app_key, operator):
    batch = json.dumps(
        [event(), event(source="other"), event("2", data={"quantity": 5}), event("3", time=None)]
    )
    for kind in ("application/cloudevents-batch+json; charset=utf-8", JSON):
        assert with_key(app_key).post(EVENTS, batch, kind).status_code == 204
        assert counted(operator) == {"2025-01-01": 7, "2025-06-01": 1}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"id": ""}, "field 'id': It is required"),
        ({"specversion": "0.3"}, "field 'specversion'"),
        ({"type": None}, "field 'type'"),
        ({"time": "1736071200"}, "field 'time': '1736071200' is not a time"),
        ({"time": "1970-01-01T00:00:00Z"}, "before 1990"),
        ({"data": "text"}, "field 'data'"),
        ({"data": {"quantity": "1,5"}}, "field 'data.quantity'"),
        ({"data": {"quantity": -1}}, "field 'data.quantity'"),
        ({"data": {"device": "x" * 1025}}, "field 'data.device': It is over 1,024 bytes"),
        ({"data": {"note": "\ud800"}}, "field 'data.note'"),
        ({"data": {"app": "another"}}, "This key is for the app shop"),
        ({"data": nested(20)}, "nested over 16 deep"),
    ],
)
def test_a_bad_event_refuses_its_whole_batch(changes, message, with_key, app_key):
    reply = with_key(app_key).post(EVENTS, [event(), event("2") | changes], JSON)
    assert reply.status_code == 400
    assert reply.json()["message"].startswith("Event 2 ")
    assert message in reply.json()["message"]
    assert not InboxBatch.objects.exists()


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        (b" " * 6_000_000, 413, "over 5 MB"),
        (gzip.compress(b" " * 50_000_000), 413, "over 5 MB"),
        (b"[" * 100_000, 400, "nested too deeply"),
        (b"[" + b"1," * 10_000 + b"1]", 400, "up to 10,000 events"),
        (b"\x1f\x8b" + b"?" * 20, 400, "damaged gzip"),
        (b'{"a": NaN}', 400, "not JSON"),
    ],
    ids=["size", "unpacked size", "nesting", "length", "gzip", "not json"],
)
def test_limits(body, status, message, with_key, app_key):
    reply = with_key(app_key).post(EVENTS, body, JSON)
    assert reply.status_code == status
    assert message in reply.json()["message"]


def test_the_request_rate_is_limited_per_key_and_minute(with_key, app_key, settings, clock):
    settings.API_REQUESTS_PER_MINUTE = 2
    replies = [with_key(app_key).post(EVENTS, event(), JSON) for _ in range(3)]
    assert [reply.status_code for reply in replies] == [204, 204, 429]
    assert int(replies[2]["Retry-After"]) <= 60
    clock("2025-06-15 12:01")
    assert with_key(app_key).post(EVENTS, event(), JSON).status_code == 204


def test_an_apps_key_stays_in_its_app_and_the_vendors_names_one(
    with_key, app_key, vendor_key, operator
):
    operator.contracts({"contract_id": "G", "organization": "globex", "meter": "data_points"})
    aimed = event(
        subject="globex", organization="globex", data={"app": "Shop", "organization": "globex"}
    )
    with_key(app_key).post(EVENTS, aimed, JSON)
    assert (counted(operator), counted(operator, org="globex")) == ({"2025-01-01": 1}, {})
    with_key(vendor_key).post(EVENTS, aimed, JSON)
    assert counted(operator, org="globex") == {"2025-01-01": 1}
    for changes, field in (({"subject": "nobody"}, "subject"), ({"subject": "acme"}, "data.app")):
        assert (
            f"field '{field}'"
            in with_key(vendor_key).post(EVENTS, event(**changes), JSON).json()["message"]
        )


def test_a_key_is_shown_once_stored_hashed_and_revocable(as_, with_key, acme):
    app = acme.apps.create(name="shop")
    token = (
        as_("operations").post("/operations/keys/", {"name": "Web", "app": app.pk}).context["token"]
    )
    assert token not in as_("operations").get("/operations/keys/").text + str(
        ApiKey.objects.values().get()
    )
    assert with_key(token).post(EVENTS, event(), JSON).status_code == 204
    as_("operations").post("/operations/keys/", {"revoke": ApiKey.objects.get().pk})
    assert with_key(token).post(EVENTS, event(), JSON).status_code == 401


def test_segment_keeps_the_good_events_and_lists_the_bad(client, app_key, operator, as_):
    item = {"type": "track", "event": "Application Opened", "timestamp": "2025-01-05T10:00:00Z"}
    batch = [
        item | {"messageId": "1"},
        item | {"messageId": "2", "context": {"device": {"id": "own"}}},
    ]
    batch += [item | {"event": "x" * 1025}, item | {"messageId": "4", "timestamp": "soon"}, "text"]
    basic = {"Authorization": "Basic " + b64encode(f"{app_key}:".encode()).decode()}
    body = {"batch": batch, "context": {"device": {"id": "shared"}}}
    reply = client.post("/v1/batch", body, JSON, headers=basic)
    assert (reply.status_code, reply.json()["accepted"], reply.json()["rejected"]) == (200, 2, 3)
    assert counted(operator, "mau") == {"2025-01-01": 2}
    assert says(
        as_("operations").get("/operations/imports/rejected-events.csv"),
        "event_time_unreadable",
        value="soon",
    )
    assert read(as_("operations").get("/operations/imports/")).figures("#rejected") == [["3"]]


def test_totals(with_key, app_key, vendor_key, operator):
    total = {"meter": "mau", "month": "2025-01", "quantity": 7}
    assert with_key(app_key).post("/api/v1/totals", total, JSON).status_code == 204
    named = {"organization": "acme", "app": "game"}
    bad = with_key(vendor_key).post(
        "/api/v1/totals", [total | named, total | named | {"meter": "dau"}], JSON
    )
    assert says(bad.json()["message"], "meter_not_found", at="item 2, column 'meter', value 'dau'")
    assert with_key(app_key).post("/api/v1/totals", total | named, JSON).status_code == 400
    with_key(vendor_key).post("/api/v1/totals", [total | named], JSON)
    assert counted(operator, "mau") == {"2025-01-01": 14}


def test_a_trickle_is_merged_into_few_files_and_can_be_undone(with_key, app_key, operator):
    for number in range(9):
        with_key(app_key).post(EVENTS, event(str(number)), JSON)
        inbox.drain()
    assert (EventFile.objects.count(), counted(operator)) == (2, {"2025-01-01": 9})
    operator.run("undo_import", UsageImport.objects.get().pk)
    with_key(app_key).post(EVENTS, event(), JSON)
    assert counted(operator) == {"2025-01-01": 1}


def test_events_wait_in_the_inbox_while_storage_fails(with_key, app_key, operator):
    with_key(app_key).post(EVENTS, event(), JSON)
    obstacle = operator.folder / "storage"
    obstacle.write_text("not a folder")
    with refused("daily_run_unfinished", organizations="Acme"):
        operator.run("run_daily")
    assert TaskFailure.objects.get().work == "Filing HTTP events from Acme: shop"
    assert operator.report()[0]["status"] == "provisional"
    obstacle.unlink()
    assert counted(operator) == {"2025-01-01": 1}
    assert default_storage.exists(EventFile.objects.get().path)


@pytest.mark.django_db(transaction=True)
def test_workers_that_drain_at_once_file_each_event_once(with_key, app_key):
    with_key(app_key).post(EVENTS, [event("1"), event("2")], JSON)
    at_once(inbox.drain, inbox.drain, inbox.drain)
    assert (EventFile.objects.get().rows, InboxBatch.objects.count()) == (2, 0)


def test_each_app_has_an_import_of_its_own_with_its_own_receipt(with_key, app_key, operator, as_):
    other = operator.run("create_key --org acme --app game").data.strip()
    with_key(app_key).post(EVENTS, [event(), event(), event("2", data={"device_id": "x"})], JSON)
    with_key(other).post(EVENTS, event(data={"Quantity": 50}), JSON)
    inbox.drain()
    shops = UsageImport.objects.get(name__contains="shop")
    page = as_("operations").get(f"/operations/imports/{shops.pk}/")
    assert page.context["usage_import"].row_counts == (3, 2, 1, 0)
    assert says(page, "identity_in_property", name="device_id")
    operator.run("undo_import", shops.pk)
    assert counted(operator) == {"2025-01-01": 50}


def test_a_wrong_path_answers_json(with_key, app_key):
    assert with_key(app_key).post(f"{EVENTS}/", event(), JSON).json()["code"] == "not_found"


def test_a_structured_event_keeps_its_data_beside_ce_headers(with_key, app_key, operator):
    headers = {"ce-specversion": "1.0", "ce-source": "web", "ce-id": "1", "ce-type": "open"}
    body = json.dumps(event(data={"quantity": 5}))
    with_key(app_key).post(EVENTS, body, "application/cloudevents+json", headers=headers)
    assert counted(operator) == {"2025-01-01": 5}


def test_a_quoted_header_is_the_same_value(with_key, app_key, operator):
    headers = {"ce-specversion": "1.0", "ce-source": "web", "ce-type": "open"}
    for event_id in ("e1", '"e1"'):
        reply = with_key(app_key).post(EVENTS, {}, JSON, headers=headers | {"ce-id": event_id})
        assert reply.status_code == 204
    assert counted(operator) == {"2025-06-01": 1}
