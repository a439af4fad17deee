"""The formats of other products' exports, which are declared in `export_formats.toml`."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from common.tables.headings import heading_key
from usage.storage.event_format import ZERO_DEVICE

ANY_VALUE = ["*"]


@dataclass(frozen=True)
class Rewrite:
    """In rows that match `when`, gives fields fixed values (`set`) or other columns' (`take`)."""

    when: dict[str, list[str]]
    set: dict[str, str] = field(default_factory=dict)
    take: dict[str, str] = field(default_factory=dict)

    @property
    def fields(self) -> Collection[str]:
        return self.set.keys() | self.take.keys()

    def applies_to(self, row: Mapping[str, str]) -> bool:
        return all(
            values == ANY_VALUE or row[column].lower() in map(str.lower, values)
            for column, values in self.when.items()
        )


@dataclass(frozen=True)
class EventTables:
    """Tables that each hold one type of event, like `pages`, and so have no column to name it."""

    recognised_by: list[list[str]]
    without: list[str]
    events: list[dict[str, str]]  # Each has an `event`, a `table` and perhaps a `column`.

    def recognises(self, heading_keys: Collection[str]) -> bool:
        has_others = _has_one_of_each([self.without], heading_keys)
        return _has_one_of_each(self.recognised_by, heading_keys) and not has_others

    def event_of(self, file_name: str, heading_keys: Collection[str]) -> str | None:
        words = re.findall("[a-z]+", file_name.lower())
        # In "pages.zip/screens.csv", the last word is the nearest to the table.
        by_name = [each for word in words[::-1] for each in self.events if each["table"] == word]
        by_column = [
            each
            for each in self.events
            if "column" in each and heading_key(each["column"]) in heading_keys
        ]
        return next((each["event"] for each in by_name + by_column), None)


@dataclass(frozen=True)
class ExportFormat:
    name: str
    recognised_by: list[list[str]]
    fields: dict[str, list[str]]
    rewrites: list[Rewrite]
    also_recognised_by: list[list[str]] = field(default_factory=list)
    event_tables: EventTables | None = None
    stops_at_rows: list[int] = field(default_factory=list)
    kind: str = "events"
    zone_warning: str = ""  # The code of a message to give unless a time zone is stated.

    @property
    def title(self) -> str:
        """The name, for use inside a sentence: "an Airbridge report"."""
        article = "an" if self.name[0] in "AEIOU" else "a"
        return f"{article} {self.name}"

    def recognises(self, heading_keys: Collection[str]) -> bool:
        layouts = filter(None, (self.recognised_by, self.also_recognised_by))
        if any(_has_one_of_each(layout, heading_keys) for layout in layouts):
            return True
        return self.event_tables is not None and self.event_tables.recognises(heading_keys)


def _has_one_of_each(lists: list[list[str]], heading_keys: Collection[str]) -> bool:
    return all(any(heading_key(each) in heading_keys for each in headings) for headings in lists)


class EventReader:
    """Reads the fields of events that came over HTTP. `row_query` does the same for files.

    It is for events that all have the same keys, so that most of the work is done only once.
    """

    def __init__(self, export_format: ExportFormat, keys: Collection[str]) -> None:
        # Both lists are reversed, because the first column or rewrite must have the last word.
        self._columns = [
            (name, column)
            for name, columns in export_format.fields.items()
            for column in reversed(columns)
            if column in keys
        ]
        self._rewrites = [
            each
            for each in reversed(export_format.rewrites)
            if all(key in keys for key in each.when)
        ]
        # A key that only has to be there may hold an id, which would defeat the cache.
        tests = [test for each in self._rewrites for test in each.when.items()]
        self._tested_keys = list({key: None for key, values in tests if values != ANY_VALUE})
        self._rewrites_for = lru_cache(256)(self._find_rewrites)

    def read(self, event: Mapping[str, str]) -> dict[str, str]:
        fields = {}
        for name, column in self._columns:
            if event[column] != ZERO_DEVICE or name != "device":
                fields[name] = event[column]
        for rewrite in self._rewrites_for(*map(event.get, self._tested_keys)):
            fields.update(rewrite.set)
            for name, column in rewrite.take.items():
                fields[name] = event.get(column, "")
        return fields

    def _find_rewrites(self, *tested_values: str) -> list[Rewrite]:
        event = dict(zip(self._tested_keys, tested_values, strict=True))
        return [rewrite for rewrite in self._rewrites if rewrite.applies_to(event)]


def _load_formats() -> dict[str, ExportFormat]:
    declared = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    formats = {}
    for code, entry in declared.items():
        rewrites = [Rewrite(**rewrite) for rewrite in entry.pop("rewrites", [])]
        if "event_tables" in entry:
            entry["event_tables"] = EventTables(**entry["event_tables"])
        formats[code] = ExportFormat(rewrites=rewrites, **entry)
    return formats


EXPORT_FORMATS = _load_formats()
