"""Checking an event that came over HTTP, and writing it as the inbox keeps it."""

import json
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from accounts.directory import Organizations, clean_name, folded
from accounts.models import App
from common.dates import DAY
from common.errors import Refusal
from common.formats import quoted
from contracts.fields import LARGEST
from usage.intake.export_formats import EXPORTS
from usage.intake.layouts import LONGEST_VALUE
from usage.intake.mapping import stored_name
from usage.storage.event_format import NAMED_PROPERTIES

MOST_EVENTS, MOST_PROPERTIES, DEEPEST, LONGEST_PROPERTY = 10_000, 1000, 16, 32_768
EARLIEST = datetime(1990, 1, 1, tzinfo=UTC)
IN_DATA = ("device", "user", "quantity", "app", *NAMED_PROPERTIES)
NOT_TEXT = re.compile("[\0\ud800-\udfff]")

_stored_name, _clean_name = lru_cache(4096)(stored_name), lru_cache(4096)(clean_name)


class BadEvent(Refusal):
    def __init__(self, field: str, message: str) -> None:
        super().__init__(f"field {quoted(field)}: {message}")


def check_length(events: list[Any]) -> None:
    if len(events) > MOST_EVENTS:
        raise Refusal(f"A batch holds up to {MOST_EVENTS:,} events. Send smaller ones.")


def id_prefix(source: str) -> str:
    """An id is unique only within its source."""
    return f"{source.replace('%', '%25').replace(' ', '%20')} "


def from_cloud_event(
    event: Any, app: App | None, directory: Organizations | None, now: datetime
) -> str:
    values = {name.lower(): text for name, text in _flat(event).items()}
    if values.get("specversion") != "1.0":
        raise BadEvent("specversion", 'It must be "1.0".')
    if "data" in values or "data_base64" in values:
        raise BadEvent("data", "It must be a JSON object.")
    fields = {name: (f"data.{name}", values.pop(f"data.{name}", "")) for name in IN_DATA}
    fields |= {"event": ("type", values.pop("type", "")), "time": ("time", values.pop("time", ""))}
    source, own_id = (
        _required("source", values.pop("source", "")),
        _required("id", values.pop("id", "")),
    )
    fields["id"] = ("id", id_prefix(source) + own_id)
    row = _row(
        fields,
        {k: v for k, v in values.items() if k.startswith("data.") or k in ("device", "user")},
        now,
    )
    add_owner(row, values.get("subject", ""), app, directory)
    return json.dumps(row)


def add_owner(
    row: dict[str, Any], subject: str, app: App | None, directory: Organizations | None
) -> None:
    """`app` is the key's own. Without one, `directory` finds the organization by `subject`."""
    if directory:
        organization = directory.find(_required("subject", subject))
        if not organization or organization.deleted_on:
            raise BadEvent("subject", f"There is no organization {quoted(subject)}.")
        row["organization"] = organization.slug
        try:
            row["app"] = _clean_name(row.get("app", ""), "app")
        except Refusal as refusal:
            raise BadEvent("data.app", str(refusal)) from None
    elif app and "app" in row and folded(row["app"]) != folded(app.name):
        raise BadEvent("data.app", f"This key is for the app {app}. Leave it out.")


def from_segment(item: Any, context: Any, now: datetime) -> str:
    if isinstance(item, dict) and isinstance(context, dict):
        own = item.get("context")
        item = item | {"context": context | (own if isinstance(own, dict) else {})}
    values, segment = _flat(item), EXPORTS["segment"]
    fields = {
        name: (segment.fields.get(name, [name])[0], text)
        for name, text in segment.fields_of(values).items()
    }
    _required("messageId", values.get("messageId", ""))
    used = {column for column, _ in fields.values()} | {"writeKey"}
    return json.dumps(_row(fields, {k: v for k, v in values.items() if k not in used}, now))


def _row(
    fields: Mapping[str, tuple[str, str]], others: Mapping[str, str], now: datetime
) -> dict[str, Any]:
    """Each field comes with the name that the sender knows it by."""
    row: dict[str, Any] = {name: text for name, (_, text) in fields.items() if text}
    for label, text in fields.values():
        if len(text) > LONGEST_VALUE // 4 and len(text.encode()) > LONGEST_VALUE:
            raise BadEvent(label, f"It is over {LONGEST_VALUE:,} bytes long.")
    _required(*fields["event"])
    row["time"] = _time(*fields["time"], now).isoformat()
    if quantity := row.get("quantity"):
        whole = re.fullmatch(r"([0-9]{1,19})(\.0+)?", quantity)
        if not whole or int(whole[1]) > LARGEST:
            raise BadEvent(
                fields["quantity"][0],
                f"{quoted(quantity)} is not a whole number, 0 or more, of 64 bits.",
            )
        row["quantity"] = whole[1]
    row["properties"] = dict(
        sorted({_stored_name(key): text for key, text in others.items()}.items())
    )
    return row


def _time(label: str, text: str, now: datetime) -> datetime:
    if not text:
        return now
    try:
        # Python would take 2025010512 for a date and an hour.
        time = datetime.fromisoformat(text.upper() if text[4:5] == "-" else "")
    except ValueError:
        raise BadEvent(label, f"{quoted(text)} is not a time like 2025-01-31T14:05:00Z.") from None
    time = time if time.tzinfo else time.replace(tzinfo=UTC)
    if not EARLIEST <= time <= now + DAY:
        raise BadEvent(label, f"{quoted(text)} is before 1990, or more than a day ahead.")
    return time.astimezone(UTC)


def _required(label: str, text: str) -> str:
    if not text:
        raise BadEvent(label, "It is required, as text.")
    return text


def _flat(event: Any) -> dict[str, str]:
    if not isinstance(event, dict):
        raise Refusal("It must be a JSON object.")
    values = dict(_leaves(event, "", 1))
    if len(values) > MOST_PROPERTIES:
        raise Refusal(f"It has over {MOST_PROPERTIES:,} properties. Send fewer.")
    return values


def _leaves(value: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    if depth > DEEPEST:
        raise BadEvent(prefix[:-1], f"It is nested over {DEEPEST} deep. Flatten it.")
    for key, inner in value.items():
        name = prefix + key
        if isinstance(inner, dict):
            yield from _leaves(inner, f"{name}.", depth + 1)
        elif inner is not None:
            text = inner.strip() if isinstance(inner, str) else json.dumps(inner)
            if NOT_TEXT.search(name + text):
                raise BadEvent(name, "It holds a NUL or half a character. Send text.")
            if len(text) > LONGEST_PROPERTY or len(name) > LONGEST_VALUE:
                raise BadEvent(name, f"It is over {LONGEST_PROPERTY:,} characters long.")
            if text:
                yield name, text
