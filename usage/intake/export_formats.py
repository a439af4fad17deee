"""Other products' exports, as exports.toml declares them."""

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from common.tables.base import squashed


@dataclass(frozen=True)
class Rule:
    when: dict[str, list[str]]
    set: dict[str, str] = field(default_factory=dict)
    take: dict[str, str] = field(default_factory=dict)

    def applies_to(self, row: Mapping[str, str]) -> bool:
        return all(
            column in row and (wanted == ["*"] or row[column].lower() in map(str.lower, wanted))
            for column, wanted in self.when.items()
        )


@dataclass(frozen=True)
class Export:
    title: str
    recognised_by: list[list[str]]
    fields: dict[str, list[str]]
    rules: list[Rule]
    kind: str = "events"
    note: str = ""

    def recognises(self, names: Collection[str]) -> bool:
        return all(any(squashed(name) in names for name in group) for group in self.recognised_by)

    def fields_of(self, row: Mapping[str, str]) -> dict[str, str]:
        """For one event that came over HTTP. Files take the same rules as SQL, in mapping.py."""
        values = {
            name: next((row[column] for column in columns if column in row), "")
            for name, columns in self.fields.items()
        }
        for rule in reversed(self.rules):
            if rule.applies_to(row):
                values |= rule.set | {
                    name: row.get(column, "") for name, column in rule.take.items()
                }
        return values


_DECLARED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
EXPORTS = {
    code: Export(**{**declared, "rules": [Rule(**rule) for rule in declared.get("rules", [])]})
    for code, declared in _DECLARED.items()
}
