"""What Segment's and RudderStack's clients send.

`recorded/` holds the requests of @segment/analytics-next 1.84.3, which ran in Chromium on another
origin, first event by event and then in a batch, and of @rudderstack/rudder-sdk-node 3.1.1.
"""

import gzip
import json
from base64 import b64encode
from pathlib import Path

import pytest

from usage.models import InboxBatch, RejectedEvent

RECORDED = Path(__file__).parent / "recorded"
ORIGIN = {"Origin": "https://shop.example"}


def replay(client, name, key):
    basic = b64encode(f"{key}:".encode()).decode()
    text = (RECORDED / f"{name}.jsonl").read_text()
    for line in text.replace("WRITE_KEY", key).replace("BASIC", basic).splitlines():
        request = json.loads(line)
        headers, body = request["headers"], request["body"].encode()
        if headers.get("Content-Encoding") == "gzip":
            body = gzip.compress(body)
        content_type = headers.pop("Content-Type", "")
        yield client.generic(
            request["method"], request["path"], body, content_type, headers=headers
        )


def track(client, key, path="/v1/track", **fields):
    event = {"writeKey": key, "messageId": "m1", "event": "Played", "anonymousId": "a"}
    return client.post(path, json.dumps(event | fields), "text/plain")


@pytest.mark.parametrize(
    ("name", "mau", "data_points"), [("segment-browser", 2, 10), ("rudderstack-node", 3, 4)]
)
def test_recorded_requests_count_once(name, mau, data_points, client, app_key, operator, clock):
    clock("2026-12-23 19:03:15")
    year = {"contract_id": "C-2", "start": "2026-12-01", "end": "2026-12-31"}
    operator.contracts(year, year | {"meter": "data_points"})
    for _ in range(2):
        for reply in replay(client, name, app_key):
            assert reply.status_code in (200, 204)
            assert reply["Access-Control-Allow-Origin"] == "*"
    operator.run("run_daily")
    rows = [row for row in operator.report() if row["contract_id"] == "C-2"]
    assert {row["meter"]: int(row["usage"]) for row in rows} == {
        "mau": mau,
        "data_points": data_points,
    }
    assert not RejectedEvent.objects.exists()


def test_the_settings_send_a_client_to_this_site(client, app_key, vendor_key):
    destination = client.get(f"/v1/projects/{app_key}/settings").json()["integrations"]
    assert destination["Segment.io"]["apiHost"] == "testserver/v1"
    for key in (vendor_key, "unknown"):
        assert client.get(f"/v1/projects/{key}/settings").status_code == 404


@pytest.mark.parametrize("path", ["/api/v1/totals", "/api/v1/organizations", "/accounts/login/"])
def test_no_other_route_allows_other_origins(path, as_):
    for method in ("GET", "OPTIONS"):
        reply = as_("admin").generic(method, path, headers=ORIGIN)
        assert "Access-Control-Allow-Origin" not in reply


def test_a_cookie_sends_no_events(as_):
    assert track(as_("operations"), "").status_code == 401


@pytest.mark.parametrize(
    ("times", "day"),
    [
        ({"timestamp": "2025-05-05T12:00:00Z", "sentAt": "2025-05-06T12:00:00Z"}, "2025-06-14"),
        (
            {"originalTimestamp": "2027-01-01T00:00:00Z", "sentAt": "2027-01-01T00:00:01Z"},
            "2025-06-15",
        ),
        ({"timestamp": "2025-05-31T23:59:00Z", "sentAt": "2025-06-15T11:56:00Z"}, "2025-05-31"),
        ({"timestamp": "2025-05-05T12:00:00Z"}, "2025-05-05"),
    ],
    ids=["40 days slow", "years fast", "4 minutes slow", "no sentAt"],
)
def test_a_devices_clock_is_corrected(times, day, client, app_key):
    assert track(client, app_key, **times).json()["accepted"] == 1
    assert json.loads(InboxBatch.objects.get().lines)["time"].startswith(day)


def test_a_retry_from_a_slow_clock_counts_once(client, app_key, operator, clock):
    track(client, app_key, timestamp="2025-05-05T12:00:00Z", sentAt="2025-05-06T12:00:00Z")
    clock("2025-06-15 12:10")
    track(client, app_key, timestamp="2025-05-05T12:00:00Z", sentAt="2025-05-06T12:09:58Z")
    operator.run("run_daily")
    assert operator.usage("data_points") == {"2025-06-01": 1}


@pytest.mark.parametrize("path", ["/v1/t", "/v1/import"])
def test_limits_hold(path, client, app_key):
    assert track(client, app_key, path, padding="x" * 6_000_000).status_code == 413
    assert client.post(path, b"[" * 100_000, "text/plain").status_code == 400
    assert not InboxBatch.objects.exists()


def phone_batch(key, library, timestamp, sent_at):
    event = {"type": "track", "event": "Played", "messageId": "m1", "anonymousId": "a"}
    event |= {"timestamp": timestamp, "context": {"library": {"name": library}}}
    return json.dumps({"batch": [event], "sentAt": sent_at, "writeKey": key})


@pytest.mark.parametrize(
    ("library", "key"), [("analytics-swift", "app_key"), ("analytics-kotlin", "public_key")]
)
def test_a_phones_retry_counts_once_in_its_own_month(
    library, key, request, client, operator, clock
):
    token = request.getfixturevalue(key)
    batch = phone_batch(token, library, "2025-06-15T11:59:00Z", "2025-06-15T12:00:00Z")
    client.post("/v1/b", batch, "text/plain")
    clock("2025-07-02 12:00")
    client.post("/v1/b", batch, "text/plain")
    operator.run("run_daily")
    assert operator.usage("data_points") == {"2025-06-01": 1}


def test_a_phone_that_is_years_fast_is_still_corrected(client, app_key):
    batch = phone_batch(app_key, "analytics-swift", "2027-01-01T00:00:00Z", "2027-01-01T00:00:01Z")
    client.post("/v1/b", batch, "text/plain")
    assert json.loads(InboxBatch.objects.get().lines)["time"].startswith("2025-06-15")


def test_each_event_without_a_message_id_counts(client, app_key, operator):
    for _ in range(2):
        track(client, app_key, messageId=None, timestamp="2025-05-05T12:00:00Z")
    operator.run("run_daily")
    assert operator.usage("data_points") == {"2025-05-01": 2}
