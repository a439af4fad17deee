"""A file, the API's full check and its fast path accept and refuse the same events."""

import json

import pytest
from django.core.management import CommandError
from django.utils import timezone

from accounts.models import App
from api.events import cloud_event_line
from api.flat_events import flat_lines
from common.errors import Refusal
from tests.helpers import csv_text
from usage.storage.event_format import NAMED_PROPERTIES

APP = App(name="shop")
EVENT = {"time": "2025-01-05T10:00:00Z", "event": "open", "device": "d1"}
TEXT_FIELDS = ("device", "user", *NAMED_PROPERTIES)

# The clock stands at noon on 15 June 2025.
VALID = [
    {},
    {"time": "2025-01-05"},
    {"time": "1990-01-01T00:00:00Z"},
    {"time": "1989-12-31T23:00:00-01:00"},
    {"time": "2025-06-16T11:00:00Z"},
    {"quantity": 0},
    {"quantity": 1.5},
    {"quantity": 2**63 - 1},
    {"device": "é" * 512},
    {"device": ""},
]
INVALID = [
    {"time": "soon"},
    {"time": "2025-02-30T10:00:00Z"},
    {"time": "1989-12-31T23:59:59Z"},
    {"time": "1990-01-01T00:30:00+01:00"},
    {"time": "0001-01-01T00:00:00+01:00"},
    {"time": "9999-12-31T23:59:59-01:00"},
    {"time": "2025-06-16T13:00:00Z"},
    {"event": " "},
    {"event": "x" * 1025},
    {"quantity": -1},
    {"quantity": "1.5.0"},
    {"quantity": "many"},
    {"quantity": 2**63},
    {"device": "é" * 513},
    {"device": "a\0b"},
    *({field: "x" * 1025} for field in TEXT_FIELDS),
]


def accepted_by(operator, event):
    accepted = set()
    try:
        operator.load(csv_text([event]).encode(), wait=False)
        accepted.add("file")
    except CommandError:
        pass

    data = dict(event)
    cloud_event = {"specversion": "1.0", "source": "web", "id": "1"}
    cloud_event |= {"type": data.pop("event"), "time": data.pop("time"), "data": data}
    body = json.dumps([cloud_event]).encode()
    if flat_lines(body, APP, None, timezone.now()):
        accepted.add("fast path")
    try:
        cloud_event_line(cloud_event, APP, None, timezone.now())
        accepted.add("full check")
    except Refusal:
        pass
    return accepted


def describe(changes):
    return ascii(changes)[:45]


@pytest.mark.usefixtures("acme")
@pytest.mark.parametrize("changes", VALID, ids=describe)
def test_all_accept_a_valid_event(changes, operator):
    assert accepted_by(operator, EVENT | changes) == {"file", "fast path", "full check"}


@pytest.mark.usefixtures("acme")
@pytest.mark.parametrize("changes", INVALID, ids=describe)
def test_all_refuse_an_invalid_event(changes, operator):
    assert accepted_by(operator, EVENT | changes) == set()
