"""A short cut for the usual batch of CloudEvents: small, flat, and with nothing wrong.

It gives the lines that `events.py` would, many times faster, and leaves any other batch to that.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache
from typing import Annotated, Any, Literal

import msgspec

from accounts.directory import Organizations
from accounts.models import App
from api.events import EARLIEST, IN_DATA, MOST_EVENTS, add_owner, id_prefix
from common.dates import DAY
from common.errors import Refusal
from contracts.fields import LARGEST
from usage.intake.mapping import stored_name

# Within these, no value can be too long, nor an event have too many.
LONGEST_FIELD, LONGEST_LINE = 128, 4096
TEXT_FIELDS = frozenset(IN_DATA) - {"quantity"}
Short = Annotated[str, msgspec.Meta(max_length=LONGEST_FIELD - 1)]


class FlatEvent(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    specversion: Literal["1.0"]
    id: Short
    source: Short
    type: Short
    time: Short
    subject: Short = ""
    datacontenttype: Literal["application/json"] = "application/json"
    data: dict[str, Any] = {}


BATCH = msgspec.json.Decoder(
    Annotated[list[FlatEvent], msgspec.Meta(max_length=MOST_EVENTS)], float_hook=str
)


def flat_lines(
    body: bytes, app: App | None, directory: Organizations | None, now: datetime
) -> list[str] | None:
    try:
        events = BATCH.decode(body)
        rows = list(_rows(events, now + DAY))
        for row, event in zip(rows, events, strict=True):
            if directory or "app" in row:
                add_owner(row, event.subject.strip(), app, directory)
        text = msgspec.json.Encoder().encode_lines(rows).decode()
    except (TypeError, ValueError, OverflowError, RecursionError, Refusal):
        return None
    lines = text.split("\n")[:-1]
    is_text = "\\u0000" not in text and "".join(event.subject for event in events).isprintable()
    return lines if is_text and max(map(len, lines), default=0) <= LONGEST_LINE else None


def _rows(events: Iterable[FlatEvent], latest: datetime) -> Iterator[dict[str, Any]]:
    """Raises an error at anything unusual."""
    for event in events:
        own_id, name = event.id.strip(), event.type.strip()
        time = datetime.fromisoformat(event.time)
        if not (own_id and name and event.time[4] == "-" and EARLIEST <= time <= latest):
            raise ValueError
        properties: dict[str, str] = {}
        row = {
            "id": _id_prefix(event.source) + own_id,
            "event": name,
            "time": time.astimezone(UTC),
            "properties": properties,
        }
        for key, value in event.data.items():
            text = value.strip() if isinstance(value, str) else _spelling(value)
            if (key in TEXT_FIELDS and len(text) < LONGEST_FIELD) or (
                key == "quantity" and type(value) is int and 0 <= value <= LARGEST
            ):
                if text:
                    row[key] = text
            elif (stored := _property(key)) in properties:  # Two spellings of one name.
                raise ValueError
            elif text:
                properties[stored] = text
        if properties:
            row["properties"] = dict(sorted(properties.items()))
        yield row


def _spelling(value: object) -> str:
    if isinstance(value, dict | list):
        raise TypeError
    return "" if value is None else str(value).lower()


@lru_cache(4096)
def _id_prefix(source: str) -> str:
    if not source.strip():
        raise ValueError
    return id_prefix(source.strip())


@lru_cache(4096)
def _property(key: str) -> str:
    if key.lower() in IN_DATA or not re.fullmatch(r"[a-zA-Z][a-zA-Z0-9_]{0,99}", key):
        raise ValueError
    return stored_name(f"data.{key}")
