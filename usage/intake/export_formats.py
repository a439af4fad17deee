"""The formats of other products' exports, which are declared in `export_formats.toml`."""

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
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
        for column, values in self._lower_case_when:
            if column not in row or (values != ANY_VALUE and row[column].lower() not in values):
                return False
        return True

    @cached_property
    def _lower_case_when(self) -> list[tuple[str, list[str]]]:
        return [(column, list(map(str.lower, values))) for column, values in self.when.items()]


@dataclass(frozen=True)
class ExportFormat:
    name: str
    recognised_by: list[list[str]]
    fields: dict[str, list[str]]
    rewrites: list[Rewrite]
    also_recognised_by: list[list[str]] = field(default_factory=list)
    kind: str = "events"
    zone_warning: str = ""  # The code of a message to give unless a time zone is stated.

    @property
    def title(self) -> str:
        """The name, for use inside a sentence: "an Airbridge report"."""
        article = "an" if self.name[0] in "AEIOU" else "a"
        return f"{article} {self.name}"

    def recognises(self, heading_keys: Collection[str]) -> bool:
        def has_one_of(headings: list[str]) -> bool:
            return any(heading_key(heading) in heading_keys for heading in headings)

        layouts = filter(None, (self.recognised_by, self.also_recognised_by))
        return any(all(map(has_one_of, layout)) for layout in layouts)

    def narrowed_to(self, keys: Collection[str]) -> "ExportFormat":
        """The same format, without what cannot apply to an event with these keys. It is quicker."""
        fields = {
            name: [column for column in columns if column in keys]
            for name, columns in self.fields.items()
        }
        rewrites = [each for each in self.rewrites if all(key in keys for key in each.when)]
        return replace(self, fields=fields, rewrites=rewrites)

    def read_event(self, row: Mapping[str, str]) -> dict[str, str]:
        """The fields of one event that came over HTTP. `row_query` does the same for files."""
        values = dict.fromkeys(self.fields, "")
        for name, columns in self.fields.items():
            for column in columns:
                if column in row and (row[column] != ZERO_DEVICE or name != "device"):
                    values[name] = row[column]
                    break
        for rewrite in reversed(self.rewrites):  # The first that applies must have the last word.
            if rewrite.applies_to(row):
                values.update(rewrite.set)
                for name, column in rewrite.take.items():
                    values[name] = row.get(column, "")
        return values


def _load_formats() -> dict[str, ExportFormat]:
    declared = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    formats = {}
    for code, entry in declared.items():
        rewrites = [Rewrite(**rewrite) for rewrite in entry.pop("rewrites", [])]
        formats[code] = ExportFormat(rewrites=rewrites, **entry)
    return formats


EXPORT_FORMATS = _load_formats()
