"""Turning a batch in Segment's protocol into lines of JSON for the inbox.

A batch has many events but few shapes, so what depends only on an event's keys is worked out once.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any
from uuid import uuid4

from api.events import (
    Row,
    check_row,
    flatten,
    parse_row,
    parse_time,
    row_line,
    rules_for,
)
from common.errors import Refusal
from usage.intake.export_formats import EXPORT_FORMATS, EventReader
from usage.intake.mapping import property_name
from usage.intake.rules import MAX_TIME_AHEAD, first_broken_rule

SEGMENT = EXPORT_FORMATS["segment"]
SEGMENT_NAMES = {field: columns[0] for field, columns in SEGMENT.fields.items()}
# Properties like `channel`. A value that a rewrite gives one replaces the value that was sent.
REWRITTEN_PROPERTIES = {
    name for rewrite in SEGMENT.rewrites for name in rewrite.fields if name not in SEGMENT_NAMES
}
# A smaller difference is more likely the time that a request took than a wrong clock.
MAX_CLOCK_ERROR = timedelta(minutes=5)
# These clients write `sentAt` when they close a batch, which they may send or retry days later.
LIBRARIES_WITH_EARLY_SENT_AT = ("analytics-kotlin", "analytics-swift")
# Rules are checked for this many events at once. Flattened, a whole batch could fill the memory.
EVENTS_AT_ONCE = 50

_property_name = lru_cache(4096)(property_name)


@dataclass(slots=True)
class ParsedEvent:
    row: Row
    fields: dict[str, str]
    properties: dict[str, str]


class SegmentBatchReader:
    def __init__(self, context: Any, sent_at: Any, now: datetime) -> None:
        self.context = context if isinstance(context, dict) else {}
        self.sent_at = sent_at if isinstance(sent_at, str) else None
        self.now = now
        self._shape_of = lru_cache(64)(_shape_of)
        self._clock_error = lru_cache(64)(self._find_clock_error)

    def lines(self, events: list[Any]) -> Iterator[str | Refusal]:
        """For each event in turn, its line or the reason why it has none."""
        for start in range(0, len(events), EVENTS_AT_ONCE):
            parsed = [self._parse(event) for event in events[start : start + EVENTS_AT_ONCE]]
            rows = [each.row for each in parsed if isinstance(each, ParsedEvent)]
            is_one_bad = first_broken_rule(rules_for(frozenset().union(*rows)), rows, self.now)
            for each in parsed:
                if isinstance(each, Refusal):
                    yield each
                    continue
                try:
                    if is_one_bad:
                        check_row(each.row, each.fields, SEGMENT_NAMES, self.now)
                except Refusal as refusal:
                    yield refusal
                else:
                    yield row_line(each.row, each.properties)

    def _parse(self, event: Any) -> ParsedEvent | Refusal:
        try:
            values = flatten(self._with_context(event))
            if "messageId" not in values:  # Segment's HTTP API also makes one up.
                values["messageId"] = str(uuid4())
            reader, property_keys = self._shape_of(tuple(values))
            fields = reader.read(values)
            fields["time"] = self._corrected_time(values)
            row = parse_row(fields, SEGMENT_NAMES, self.now)
        except Refusal as refusal:
            return refusal
        properties = {name: values[key] for name, key in property_keys}
        for name in REWRITTEN_PROPERTIES:
            if name in values and name in fields:
                properties.pop(name, None)
        return ParsedEvent(row, fields, properties)

    def _with_context(self, event: Any) -> Any:
        """An event's own `context` is laid over that of its batch."""
        if not (self.context and isinstance(event, dict)):
            return event
        own = event.get("context")
        return event | {"context": self.context | own if isinstance(own, dict) else self.context}

    def _corrected_time(self, values: Mapping[str, str]) -> str:
        """If `sentAt` shows a clock that is 40 days slow, this adds 40 days."""
        if "timestamp" in values and "originalTimestamp" in values:
            return values["timestamp"]  # Segment has forwarded it, and has corrected it already.
        own_time = values.get("timestamp") or values.get("originalTimestamp", "")
        sent_at = values.get("sentAt", "") if self.sent_at is None else self.sent_at
        is_early = values.get("context.library.name") in LIBRARIES_WITH_EARLY_SENT_AT
        error = self._clock_error(sent_at, is_early)
        try:
            return (parse_time(own_time) + error).isoformat() if error else own_time
        except (ValueError, OverflowError):
            return own_time

    def _find_clock_error(self, sent_at: str, is_early: bool) -> timedelta | None:
        """An early `sentAt` cannot tell a slow clock from a delay, and would move each retry to
        another time. It is used only for a clock so fast that its events would be rejected.
        """
        try:
            error = self.now - parse_time(sent_at)
        except (ValueError, OverflowError):
            return None
        if is_early:
            return error if error < -MAX_TIME_AHEAD else None
        return error if abs(error) > MAX_CLOCK_ERROR else None


def _shape_of(keys: tuple[str, ...]) -> tuple[EventReader, list[tuple[str, str]]]:
    """For events with these keys: their reader, and each property's name and key, by name."""
    not_properties = {"writeKey", *SEGMENT_NAMES.values()}
    by_name = {_property_name(key): key for key in keys if key not in not_properties}
    return EventReader(SEGMENT, keys), sorted(by_name.items())
