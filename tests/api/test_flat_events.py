"""The fast path for flat events takes nothing that the full check refuses, and changes nothing."""

import json
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.models import App
from api.events import cloud_event_line
from api.flat_events import flat_lines
from api.parsers import decode_json

NOW, APP = datetime(2025, 6, 15, tzinfo=UTC), App(name="shop")
USUAL = {
    "specversion": "1.0",
    "id": "1",
    "source": "a b%",
    "type": "Open",
    "time": "2025-01-31T23:00:00Z",
}
ODD = st.sampled_from(
    [
        "",
        " ",
        " a\xa0",
        "é",
        "\0",
        "\ud800",
        "a\nb\u2028",
        "😀" * 127,
        "x" * 300,
        "x" * 40_000,
        "1.5",
        "Shop",
    ]
) | st.sampled_from([0, 7, -1, 2**63, 10**30, 2.0, 1e-7, True, None, [1], {"a": 1}])
TIMES = st.sampled_from(
    [
        *("2025-01-31T23:59:59.9999999Z", "2025-02-01T08:00:00+23:00", "2025-01-31 10:00", "2025"),
        *(
            "20250131T100000Z",
            "1989-12-31T00:00:00Z",
            "2025-06-17T00:00:00Z",
            "2025-01-31t10:00:00z",
        ),
    ]
)
KEYS = st.sampled_from(
    [
        "device",
        "Device",
        "user",
        "quantity",
        "app",
        "plan",
        "Plan",
        "plan_name",
        "plan name",
        "id",
        "a.b",
        "",
    ]
)


def meaning(line):
    row = json.loads(line)
    return row | {"time": datetime.fromisoformat(row["time"]), "order": list(row["properties"])}


def body_with(data):
    return f'[{json.dumps(USUAL)[:-1]}, "data": {data}}}]'.encode()


def fully_checked(body):
    return [meaning(cloud_event_line(event, APP, None, NOW)) for event in decode_json(body)]


@pytest.mark.parametrize(
    "data",
    [
        '{"device": 7, "quantity": 2, "plan": " pro ", "Color": "red"}',
        '{"price": 9.90, "paid": true, "coupon": null, "note": " ", "user": null}',
        *('{"device": 1.0}', '{"device": 1E3}', '{"device": -0}'),
        *('{"device": "a", "device": "b"}', '{"device": "a"}, "data": {"user": "b"}'),
    ],
)
def test_a_flat_event_takes_the_fast_path(data):
    body = body_with(data)
    assert list(map(meaning, flat_lines(body, APP, None, NOW))) == fully_checked(body)


@pytest.mark.parametrize(
    "data",
    ['{"quantity": 2.0}', '{"quantity": true}', f'{{"a": {"[" * 9999}{"]" * 9999}}}'],
    ids=len,
)
def test_it_leaves_the_unusual_to_the_full_check(data):
    assert flat_lines(body_with(data), APP, None, NOW) is None


@pytest.mark.slow
@settings(max_examples=1500)
@given(
    changes=st.dictionaries(
        st.sampled_from([*USUAL, "subject", "device", "data"]), ODD, max_size=1
    ),
    time=st.just(USUAL["time"]) | TIMES,
    data=st.dictionaries(KEYS, st.just("a") | ODD, max_size=3),
)
def test_it_agrees_with_the_full_check(changes, time, data):
    body = json.dumps([USUAL | {"time": time, "data": data} | changes]).encode()
    if lines := flat_lines(body, APP, None, NOW):
        assert list(map(meaning, lines)) == fully_checked(body)
