"""The fast path for the usual batch of CloudEvents: small events, with nothing nested in `data`.

It applies the same rules as `events.py` and gives the same lines, but works on a whole batch at
once, which is many times faster. It never refuses a batch. If anything is unusual or wrong, it
gives up, and `events.py` goes through the events one by one.
"""

import re
from datetime import UTC, datetime
from functools import lru_cache
from typing import Annotated, Any, Literal

import msgspec

from accounts.directory import OrganizationDirectory
from accounts.models import App
from api.events import (
    DATA_FIELDS,
    MAX_BATCH_LENGTH,
    Row,
    add_owner,
    id_prefix,
    parse_time,
    rules_for,
)
from common.errors import Refusal
from usage.intake.mapping import property_name
from usage.intake.rules import first_broken_rule

# An event within these sizes cannot reach the limits on properties that `events.py` checks.
MAX_LINE_LENGTH = 4096
MAX_DATA_KEYS = 200
Attribute = Annotated[str, msgspec.Meta(max_length=127)]

DATA_FIELD_SET = frozenset(DATA_FIELDS)
PLAIN_QUANTITY = re.compile(r"(0|[1-9][0-9]*)(\.[0-9]*[1-9])?|")
SIMPLE_KEY = re.compile(r"[a-zA-Z][a-zA-Z0-9_]{0,99}")


class UnusualEventError(Exception):
    """The batch must be left to `events.py`."""


class FlatEvent(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    specversion: Literal["1.0"]
    id: Attribute
    source: Attribute
    type: Attribute
    time: Attribute
    subject: Attribute = ""
    datacontenttype: Literal["application/json"] = "application/json"
    data: Annotated[dict[str, Any], msgspec.Meta(max_length=MAX_DATA_KEYS)] = {}


BATCH_DECODER = msgspec.json.Decoder(
    Annotated[list[FlatEvent], msgspec.Meta(max_length=MAX_BATCH_LENGTH)], float_hook=str
)


def flat_lines(
    body: bytes, app: App | None, directory: OrganizationDirectory | None, now: datetime
) -> list[str] | None:
    """A line for each event, or None to give up. `app` and `directory` are as for `add_owner`."""
    try:
        events = BATCH_DECODER.decode(body)
        rows = [_build_row(event) for event in events]
        fields = frozenset().union(*rows)
        if first_broken_rule(rules_for(fields), rows, now):
            return None
        for row, event in zip(rows, events, strict=True):
            row["time"] = row["time"].astimezone(UTC)
            if directory or "app" in row:  # Otherwise `add_owner` has nothing to do.
                add_owner(row, event.subject.strip(), app, directory)
    except (UnusualEventError, Refusal, ValueError, RecursionError):
        return None

    text = msgspec.json.Encoder().encode_lines(rows).decode()
    subjects = "".join([event.subject for event in events])
    if "\\u0000" in text or not subjects.isprintable():
        return None
    lines = text.split("\n")[:-1]
    if max(map(len, lines), default=0) > MAX_LINE_LENGTH:
        return None
    return lines


def _build_row(event: FlatEvent) -> Row:
    event_id = event.id.strip()
    if not event_id:
        raise UnusualEventError
    properties: dict[str, str] = {}
    row = {
        "id": _id_prefix(event.source) + event_id,
        "event": event.type.strip(),
        "time": parse_time(event.time),
        "properties": properties,
    }
    for key, value in event.data.items():
        text = value.strip() if isinstance(value, str) else _as_text(value)
        if key in DATA_FIELD_SET:
            if key == "quantity" and not PLAIN_QUANTITY.fullmatch(text):
                raise UnusualEventError  # Only `events.py` rewrites 1e3 as 1000, and 2.0 as 2.
            if text:
                row[key] = text
            continue
        name = _property_name(key)
        if name in properties:  # Two keys, like `plan` and `Plan`, give this one name.
            raise UnusualEventError
        if text:
            properties[name] = text
    if properties:
        row["properties"] = dict(sorted(properties.items()))
    return row


def _as_text(value: object) -> str:
    """A whole number, true or false as JSON writes it. Null is blank."""
    if isinstance(value, dict | list):
        raise UnusualEventError
    return "" if value is None else str(value).lower()


@lru_cache(4096)
def _id_prefix(source: str) -> str:
    if not source.strip():
        raise UnusualEventError
    return id_prefix(source.strip())


@lru_cache(4096)
def _property_name(key: str) -> str:
    is_field_in_other_case = key.lower() in DATA_FIELD_SET  # Like `Device`.
    if is_field_in_other_case or not SIMPLE_KEY.fullmatch(key):
        raise UnusualEventError
    return property_name(f"data.{key}")
