"""Input that is past a limit is refused before the work on it is done."""

import json
import sys
import tracemalloc

import pytest

from usage.models import InboxBatch

JSON = "application/json"
EVENT = {"specversion": "1.0", "source": "web", "id": "1", "type": "open"}
CONTRACT = "/api/v1/organizations/acme/contracts/C-1"
LONG_KEY = "k" * 1000


def wide(count, value=1):
    return dict.fromkeys(map(str, range(count)), value)


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("/api/v1/events", EVENT | {"data": {LONG_KEY: wide(20_000)}}, 400),
        ("/api/v1/events", [EVENT | {"data": {"_" * 1000: wide(900)}}] * 25, 413),
        ("/v1/track", {"properties": {LONG_KEY: wide(20_000)}}, 200),
        ("/v1/batch", {"batch": [{LONG_KEY: wide(1001)}] * 25}, 413),
        ("/v1/batch", {"batch": [{"event": "a"}] * 1000, "context": wide(2000, None)}, 413),
        ("/v1/batch", {"batch": [{"event": "a"}] * 500, "context": {LONG_KEY: wide(50)}}, 413),
        ("/api/v1/totals", [{}] * 20_000, 400),
    ],
    ids=["wide", "long names", "wide track", "wide batch", "blank context", "context", "totals"],
)
def test_a_small_body_takes_little_memory(path, body, status, with_key, app_key):
    client, text = with_key(app_key), json.dumps(body)
    client.post(path, "{}", JSON)  # The first request loads modules.
    InboxBatch.objects.all().delete()
    tracemalloc.start()
    try:
        reply = client.post(path, text, JSON)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (reply.status_code, InboxBatch.objects.count()) == (status, 0)
    assert peak < 12 * 2**20


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({"limits": ["bad"] * 201}, "200"),
        ({"amendments": ["bad"] * 201}, "200"),
        ({"amendments": [{"limits": ["bad"] * 200}] * 21}, "4,000"),
    ],
)
def test_a_contracts_lists_are_measured_before_their_items(changes, limit, app_key, as_):
    reply = as_("sales").patch(CONTRACT, changes, JSON)
    assert reply.status_code == 400
    assert f" {limit} " in reply.json()["message"]


def test_a_huge_amount_is_refused(app_key, as_):
    assert as_("sales").patch(CONTRACT, {"fee": "9" * 1_000_001}, JSON).status_code == 400


def test_no_depth_is_a_server_error(with_key, app_key):
    text = json.dumps(EVENT | {"id": "DEEP", "type": ""})
    for depth in range(sys.getrecursionlimit() - 120, sys.getrecursionlimit() - 40):
        body = text.replace('"DEEP"', "[" * depth + "]" * depth)
        assert with_key(app_key).post("/api/v1/events", body, JSON).status_code == 400
