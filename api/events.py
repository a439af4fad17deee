"""Turning an event that came over HTTP into a line of JSON for the inbox, or refusing it.

This module knows CloudEvents, and the steps that `segment_events.py` shares. The rules for a valid
event are in `usage.intake.rules`, and are the same for files.
"""

import json
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import msgspec

from accounts.directory import OrganizationDirectory
from accounts.models import App
from accounts.names import clean_name, name_key
from api.inbox_lines import refuse_flattened_size
from common.errors import Refusal
from common.messages import Message
from common.quantities import parse_quantity, plain
from usage.intake.mapping import property_name
from usage.intake.rules import (
    EVENT_RULES,
    MAX_FIELD_BYTES,
    FileRule,
    Required,
    Rule,
    ShortText,
    first_broken_rule,
)
from usage.storage.event_format import NAMED_PROPERTIES

MAX_BATCH_LENGTH = 10_000
MAX_PROPERTIES = 1000
MAX_PROPERTY_LENGTH = 32_768
MAX_DEPTH = 16
# Over HTTP, an event may also name its app, which a file does in a column with rules of its own.
RULES = (*EVENT_RULES, ShortText("app"))
# The keys of a CloudEvent's `data` that are fields of the event. Other keys are properties.
DATA_FIELDS = ("device", "user", "quantity", "app", *NAMED_PROPERTIES)
# The name of each of our fields in a CloudEvent, for use in messages.
CLOUD_EVENT_NAMES = {"event": "type"} | {field: f"data.{field}" for field in DATA_FIELDS}

NUL_OR_SURROGATE = re.compile("[\0\ud800-\udfff]")

# The same few names come in every event.
_property_name = lru_cache(4096)(property_name)
_clean_name = lru_cache(4096)(clean_name)

Row = dict[str, Any]  # An event as the inbox holds it: its fields, and `properties`.


class BadField(Refusal):
    def __init__(self, field: str, problem: Message) -> None:
        super().__init__("event_field_invalid", field=field, problem=problem)


def refuse_long_batch(events: list[Any]) -> None:
    if len(events) > MAX_BATCH_LENGTH:
        raise Refusal("batch_too_long", limit=MAX_BATCH_LENGTH)


def refuse_large_batch(events: list[Any], context: Any = None) -> None:
    """Refuses a batch that would be too much work to flatten. Each event gets the `context`."""
    size = 0
    if context and isinstance(context, dict):
        size = len(events) * (len(json.dumps(context)) + _prefixes_size({"context": context}))
    size += sum(_prefixes_size(event) for event in events if isinstance(event, dict))
    refuse_flattened_size(size)


def _prefixes_size(values: dict[str, Any], prefix_length: int = 0) -> int:
    """The most characters that flattening adds. {"data": {"a": 1, "b": 2}} gains "data." twice."""
    if prefix_length > MAX_FIELD_BYTES:  # `flatten` stops here, as it does at MAX_PROPERTIES.
        return 0
    size = prefix_length * min(len(values), MAX_PROPERTIES)
    for key, value in values.items():
        if type(value) is dict and value:
            size += _prefixes_size(value, prefix_length + len(key) + 1)
    return size


def cloud_event_line(
    event: Any, app: App | None, directory: OrganizationDirectory | None, now: datetime
) -> str:
    """`app` and `directory` are as for `add_owner`."""
    values = {name.lower(): text for name, text in flatten(event).items()}
    if values.get("specversion") != "1.0":
        raise BadField("specversion", Message("event_version_wrong"))
    for name in ("data", "data_base64"):
        if name in values:  # An object would have become `data.<key>`.
            raise BadField(name, Message("json_object_expected"))
    source = require("source", values.get("source", ""))
    event_id = require("id", values.get("id", ""))

    fields = {field: values.pop(name, "") for field, name in CLOUD_EVENT_NAMES.items()}
    fields["time"] = values.get("time", "")
    fields["id"] = id_prefix(source) + event_id
    # A `device` or `user` outside `data` is kept as a property, which the receipt warns about.
    properties = {
        _property_name(name): text
        for name, text in values.items()
        if name.startswith("data.") or name in ("device", "user")
    }
    row = parse_row(fields, CLOUD_EVENT_NAMES, now)
    check_row(row, fields, CLOUD_EVENT_NAMES, now)
    add_owner(row, values.get("subject", ""), app, directory)
    return row_line(row, dict(sorted(properties.items())))


def id_prefix(source: str) -> str:
    """What goes before a CloudEvent's id, since that id is unique only within its source."""
    return source.replace("%", "%25").replace(" ", "%20") + " "


def parse_time(text: str) -> datetime:
    """Reads an ISO 8601 time, as UTC if it has no offset. Raises ValueError for anything else.

    The result keeps its offset. Check its range first: converting the year 1 to UTC can overflow.
    """
    if text[4:5] != "-":  # Python would take the number 2025010512 for a date and an hour.
        raise ValueError(text)
    time = datetime.fromisoformat(text.upper())
    return time if time.tzinfo else time.replace(tzinfo=UTC)


@lru_cache(1024)
def rules_for(fields: frozenset[str]) -> list[Rule]:
    """The rules that events with only these fields could break. Skipping the rest saves time."""
    rules = [rule for rule in RULES if not isinstance(rule, FileRule)]
    return [rule for rule in rules if rule.field in fields or isinstance(rule, Required)]


def add_owner(
    row: Row, subject: str, app: App | None, directory: OrganizationDirectory | None
) -> None:
    """Checks which organization and app a CloudEvent belongs to.

    With an app's key, give `app`: the event may name no other. With the vendor's key, give
    `directory`: the event must name its organization and its app, which are written into the row.
    """
    if directory:
        organization = directory.find(require("subject", subject))
        if organization is None or organization.deleted_on:
            raise BadField("subject", Message("event_organization_not_found", name=subject))
        row["organization"] = organization.slug
        try:
            row["app"] = _clean_name(row.get("app", ""), "app")
        except Refusal as refusal:
            raise BadField("data.app", refusal.message) from None
    elif app and "app" in row and name_key(row["app"]) != name_key(app.name):
        raise BadField("data.app", Message("event_for_other_app", app=app))


def parse_row(fields: Mapping[str, str], senders_names: Mapping[str, str], now: datetime) -> Row:
    """The fields that are not blank, with the time parsed."""
    row: Row = {field: text for field, text in fields.items() if text}
    try:
        row["time"] = parse_time(row["time"]) if "time" in row else now
    except ValueError:
        problem = Message("event_time_unreadable", value=fields["time"])
        raise BadField(senders_names.get("time", "time"), problem) from None
    return row


def check_row(
    row: Row, fields: Mapping[str, str], senders_names: Mapping[str, str], now: datetime
) -> None:
    """Refuses the event if it breaks a rule. `fields` has its texts as they were sent."""
    if rule := first_broken_rule(rules_for(frozenset(row)), [row], now):
        problem = rule.message(fields.get(rule.field, ""))
        raise BadField(senders_names.get(rule.field, rule.field), problem)


def row_line(row: Row, properties: dict[str, str]) -> str:
    """The inbox's line for a row that has been checked."""
    row["time"] = row["time"].astimezone(UTC)
    if "quantity" in row:
        row["quantity"] = str(plain(parse_quantity(row["quantity"]) or 0))
    row["properties"] = properties
    return msgspec.json.encode(row).decode()


def require(name: str, text: str) -> str:
    if not text:
        raise BadField(name, Message("value_missing", field=name))
    return text


def flatten(event: Any) -> dict[str, str]:
    """{"data": {"seats": 5, "note": ""}} gives {"data.seats": "5"}: text, with blanks left out."""
    if not isinstance(event, dict):
        raise Refusal("json_object_expected")
    texts: dict[str, str] = {}
    _add_texts(texts, event, prefix="", depth=1)
    everything = "".join([*texts, *texts.values()])
    is_text = "\0" not in everything and (everything.isascii() or everything.isprintable())
    if not is_text or len(everything) > MAX_FIELD_BYTES:
        _check_texts(texts)
    return texts


def _add_texts(texts: dict[str, str], values: dict[str, Any], prefix: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise BadField(prefix.removesuffix("."), Message("event_too_deep", limit=MAX_DEPTH))
    if len(prefix) > MAX_FIELD_BYTES:  # Each of its keys would copy it.
        raise BadField(prefix, Message("event_property_too_long", limit=MAX_PROPERTY_LENGTH))
    for key, value in values.items():
        if isinstance(value, str):
            if text := value.strip():
                texts[prefix + key] = text
        elif isinstance(value, dict):
            _add_texts(texts, value, f"{prefix}{key}.", depth + 1)
        elif isinstance(value, int):
            texts[prefix + key] = str(value).lower()  # JSON writes `true` in lower case.
        elif value is not None:
            texts[prefix + key] = json.dumps(value)
        if len(texts) > MAX_PROPERTIES:
            raise Refusal("event_too_many_properties", limit=MAX_PROPERTIES)


def _check_texts(texts: dict[str, str]) -> None:
    for name, text in texts.items():
        if NUL_OR_SURROGATE.search(name + text):
            raise BadField(name, Message("event_property_not_text"))
        if len(text) > MAX_PROPERTY_LENGTH or len(name) > MAX_FIELD_BYTES:
            raise BadField(name, Message("event_property_too_long", limit=MAX_PROPERTY_LENGTH))
