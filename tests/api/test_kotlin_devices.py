"""Segment's Kotlin client sends an empty device id until it has loaded the real one."""

import json

import pytest

from tests.helpers import csv_text

TIME = "2025-01-05T10:00:00Z"
# One phone sends its real id later, and one is never opened again.
IDS = [("a", ""), ("a", "real"), ("b", "")]
EVENTS = [
    {
        "messageId": str(number),
        "type": "track",
        "event": "Played",
        "timestamp": TIME,
        "anonymousId": anonymous,
        "context": {"library": {"name": "analytics-kotlin"}, "device": {"id": device}},
    }
    for number, (anonymous, device) in enumerate(IDS)
]
WAREHOUSE_ROWS = [
    {
        "id": number,
        "event": "played",
        "event_text": "Played",
        "timestamp": TIME,
        "anonymous_id": anonymous,
        "context_library_name": "analytics-kotlin",
        "context_device_id": device,
    }
    for number, (anonymous, device) in enumerate(IDS)
]


def test_each_phone_counts_once_over_http(with_key, app_key, operator):
    with_key(app_key).post("/v1/b", {"batch": EVENTS}, "application/json")
    operator.run("run_daily")
    assert operator.usage("mau") == {"2025-01-01": 2}


@pytest.mark.parametrize(
    "text", ["\n".join(map(json.dumps, EVENTS)), csv_text(WAREHOUSE_ROWS)], ids=["lines", "table"]
)
def test_each_phone_counts_once_in_an_export(text, app_key, operator):
    operator.load(text.encode())
    assert operator.usage("mau") == {"2025-01-01": 2}
