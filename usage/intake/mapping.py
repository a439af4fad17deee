"""Deciding what kind of table this is, and which column holds each field."""

import re
from dataclasses import dataclass, field

from common.errors import Refusal
from common.formats import either, quoted
from common.tables.base import Table, squashed
from plans.definitions import property_name
from usage.intake.export_formats import EXPORTS, Export, Rule
from usage.intake.layouts import CHANNEL_MEASURES, CHANNEL_REPORT, EVENTS, LAYOUTS, TOTALS, Layout
from usage.intake.options import Options

FLAGS = {"organization": "--org", "app": "--app", "event": "--event"}
FORMATS = [*map(str, LAYOUTS), *EXPORTS]


def known_columns(options: Options) -> set[str]:
    names = [
        *options.columns.values(),
        *(name for kind in LAYOUTS.values() for name in kind.fields),
    ]
    names += [
        name for export in EXPORTS.values() for names in export.fields.values() for name in names
    ]
    return set(map(squashed, names))


def stored_name(name: str) -> str:
    """A property is stored without the envelope that it came in, unless a field has its name."""
    bare = property_name(name).removeprefix("properties.").removeprefix("data.")
    return property_name(name) if bare in EVENTS.values else bare


@dataclass
class ColumnMapping:
    table: Table
    layout: Layout
    export: Export | None
    columns: dict[str, list[int]]  # A field, and the places of the columns that may hold it.
    given: dict[str, str]  # Fields that an option gives for the whole file.
    rules: list[Rule]
    values: dict[str, object] = field(default_factory=dict)  # What `text_of` has put in its SQL.

    @property
    def lacking(self) -> list[str]:
        there = {*self.columns, *self.given}
        return [_lacking(group) for group in self.layout.required if not there.intersection(group)]

    @property
    def properties(self) -> dict[str, int]:
        """The columns that hold no field, by the name under which they are stored."""
        used = {places[0] for places in self.columns.values()}
        named: dict[str, int] = {}
        for place, key in enumerate(self.table.keys):
            if place not in used:
                free = (
                    name
                    for name in (stored_name(key), key, f"{key}_{place + 1}")
                    if name not in named
                )
                named[next(free)] = place
        return dict(sorted(named.items()))

    @property
    def mentioned(self) -> set[str]:
        """The fields that any row can have."""
        return {*self.columns, *self.given}.union(*(rule.set | rule.take for rule in self.rules))

    def first_column(self, name: str | None) -> int | None:
        return self.columns[name][0] if name in self.columns else None

    def text_of(self, name: str) -> str:
        """The SQL for a field's text."""
        sources = [f"tidy(c{place})" for place in self.columns.get(name, [])]
        sources += [self._value(self.given[name])] if name in self.given else []
        text = f"coalesce({', '.join(sources)})" if sources else "NULL::TEXT"
        cases = [
            f"WHEN {self._applies(rule)} THEN "
            + (self._value(rule.set[name]) if name in rule.set else self._cell(rule.take[name]))
            for rule in self.rules
            if name in rule.set | rule.take and name not in self.given
        ]
        return f"CASE {' '.join(cases)} ELSE {text} END" if cases else text

    def properties_map(self) -> str:
        """The SQL for the properties. A struct is cast six times faster than a map is built."""
        cells = {name: f"tidy(c{place})" for name, place in self.properties.items()}
        if cells and all(re.fullmatch(r"[a-z0-9_.]+", name) for name in cells):
            pairs = ", ".join(f'"{name}": {cell}' for name, cell in cells.items())
            return f"{{{pairs}}}::MAP(TEXT, TEXT)"
        names = ", ".join(map(self._value, cells))
        return f"map([{names}]::TEXT[], [{', '.join(cells.values())}]::TEXT[])"

    def _applies(self, rule: Rule) -> str:
        return " AND ".join(
            f"{self._cell(column)} IS NOT NULL"
            if wanted == ["*"]
            else f"lower({self._cell(column)}) IN ({self._listed(wanted)})"
            for column, wanted in rule.when.items()
        )

    def _listed(self, values: list[str]) -> str:
        return ", ".join(self._value(value.lower()) for value in values)

    def _cell(self, column: str) -> str:
        place = _places(self.table).get(squashed(column))
        return "NULL::TEXT" if place is None else f"tidy(c{place})"

    def _value(self, value: str) -> str:
        self.values[name := f"m{len(self.values)}"] = value
        return f"${name}"


def map_columns(table: Table, options: Options) -> ColumnMapping:
    places = _places(table)
    mapped = {}
    for name, heading in options.columns.items():
        if heading and squashed(heading) not in places:
            raise Refusal(
                f"{table.name} has no column {quoted(heading)} for --map. {header_of(table)}"
            )
        mapped[property_name(name)] = [places[squashed(heading)]] if heading else []
    # A mapped column gives up its own name: with user=device, no event has a device.
    free = {key: place for key, place in places.items() if [place] not in mapped.values()}

    recognised = (export for export in EXPORTS.values() if export.recognises(places))
    export = EXPORTS.get(options.format) if options.format else next(recognised, None)
    names = {*free, *(squashed(name) for name in mapped if mapped[name])}
    layout = LAYOUTS.get(export.kind if export else options.format or "") or _layout_of(names)
    if unknown := sorted(mapped.keys() - set(layout.fields)):
        raise Refusal(
            f"--map names {quoted(unknown[0])}, which is no field of {layout.kind}. "
            f"Write --map FIELD=COLUMN, where FIELD is {either(layout.fields)}."
        )
    stated = {"organization": options.org, "app": options.app, "event": options.event}
    given = {name: text.strip() for name, text in stated.items() if text and name in layout.fields}
    sought = {name: [name] for name in layout.fields}
    if export:
        own = {"organization": ["organization"], "app": ["app"]} | export.fields
        sought = {
            name: names
            for name, names in own.items()
            if name not in given or name == "organization"
        }
    table.refuse_twins(
        {squashed(c) for cs in (*sought.values(), options.columns.values()) for c in cs}
    )
    found = {n: [free[squashed(c)] for c in cs if squashed(c) in free] for n, cs in sought.items()}
    columns = {name: at for name, at in (found | mapped).items() if at}
    rules = (
        [rule for rule in export.rules if not mapped.keys() & (rule.set | rule.take)]
        if export
        else []
    )
    return ColumnMapping(table, layout, export, columns, given, rules)


def header_of(table: Table) -> str:
    return f"Its columns are {', '.join(map(quoted, table.headings[:30]))}."


def _places(table: Table) -> dict[str, int]:
    return {squashed(key): place for place, key in enumerate(table.keys)}


def _lacking(fields: tuple[str, ...]) -> str:
    flag = f", or give it with {FLAGS[fields[0]]}" if fields[0] in FLAGS else ""
    return f"It has no {either(fields)} column. Name one with --map {fields[0]}=COLUMN{flag}."


def _layout_of(names: set[str]) -> Layout:
    if {"time", "event"} <= names:
        return EVENTS
    if names.intersection(map(squashed, CHANNEL_MEASURES)) or {"channel", "month"} <= names:
        return CHANNEL_REPORT
    return TOTALS if "meter" in names else EVENTS
