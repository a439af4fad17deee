"""Deciding which layout a table has, and which of its columns holds each field."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from common.errors import Refusal
from common.messages import Message
from common.tables.base import Table
from common.tables.headings import heading_key, snake_case
from plans.models import Meter
from usage.intake.export_formats import EXPORT_FORMATS, ExportFormat, Rewrite
from usage.intake.layouts import CHANNEL_REPORT, EVENTS, LAYOUTS, NUMBER_FIELDS, TOTALS, Layout
from usage.intake.options import ImportOptions
from usage.intake.rules import CHANNEL_MEASURES
from usage.metering.event_queries import reads_a_property

FORMAT_CODES = [*map(str, LAYOUTS), *EXPORT_FORMATS]
# The fields that an option can give for a whole file, and what messages call that option.
OPTION_NAMES = {
    "organization": Message("organization_option"),
    "app": Message("app_option"),
    "event": Message("event_option"),
    "meter": Message("meter_option"),
}
HEADINGS_SHOWN = 30
DATE_KEYS = ("date", "eventdate", "day")


@dataclass(frozen=True)
class ColumnMapping:
    table: Table
    layout: Layout
    export_format: ExportFormat | None
    # Each field that is in the file, and the indexes of its columns. The first filled one is used.
    columns: dict[str, list[int]]
    given: dict[str, str]  # The fields that an option gives for the whole file.
    rewrites: list[Rewrite]
    date_column: int | None = None  # For events: it completes a time that is only a time of day.
    amounts: Collection[str] = ()  # The names of the properties that a meter reads as numbers.

    @cached_property
    def properties(self) -> dict[str, int]:
        """The index of each column that holds no field, by the name that it is stored under."""
        field_columns = {indexes[0] for indexes in self.columns.values()}
        properties: dict[str, int] = {}
        for index, column_name in enumerate(column_names(self.table)):
            name = property_name(column_name)
            if index in field_columns and name not in self.amounts:
                continue
            if name in properties:
                name = column_name
            if name in properties:
                name = f"{column_name}_{index + 1}"
            properties[name] = index
        return dict(sorted(properties.items()))

    @property
    def filled_fields(self) -> set[str]:
        """The fields that a row of this file can have."""
        fields = {*self.columns, *self.given}
        for rewrite in self.rewrites:
            fields.update(rewrite.fields)
        return fields

    @property
    def figure_columns(self) -> list[int]:
        """The columns that are read as numbers."""
        return [self.columns[field][0] for field in NUMBER_FIELDS if field in self.columns]

    @property
    def amount_columns(self) -> list[int]:
        return [index for name, index in self.properties.items() if name in self.amounts]

    def first_column(self, field: str | None) -> int | None:
        return self.columns[field][0] if field in self.columns else None

    def column_with_heading(self, heading: str) -> int | None:
        return _indexes_by_key(self.table).get(heading_key(heading))

    @property
    def missing_fields(self) -> list[tuple[str, ...]]:
        """The required groups of fields of which neither a column nor an option gives any."""
        present = {*self.columns, *self.given}
        return [group for group in self.layout.required if present.isdisjoint(group)]

    def refuse_missing_fields(self) -> None:
        missing = []
        for alternatives in self.missing_fields:
            field = alternatives[0]
            if field in OPTION_NAMES:
                option = OPTION_NAMES[field]
                missing.append(Message("column_or_option_missing", field=field, option=option))
            else:
                missing.append(Message("column_missing", field=field, fields=alternatives))
        if missing:
            dated = [each for each in self.table.headings if re.search(r"20\d\d", each)]
            if len(dated) > 1 and self.layout is EVENTS:
                missing.append(Message("may_be_wide_totals", option=OPTION_NAMES["meter"]))
            else:
                self.table.refuse_missing_header()
            raise Refusal(
                "columns_missing",
                file=self.table.name,
                kind=self.layout.kind,
                headings=self.table.headings[:HEADINGS_SHOWN],
                missing=missing,
            )


def known_heading_keys(options: ImportOptions) -> set[str]:
    """The headings by which the header row of a usage file is recognised."""
    headings = list(options.columns.values())
    for layout in LAYOUTS.values():
        headings += layout.fields
    for export_format in EXPORT_FORMATS.values():
        for alternatives in export_format.fields.values():
            headings += alternatives
    return {heading_key(heading) for heading in headings}


def property_name(heading: str) -> str:
    """The name that a property is stored under: `data.Plan Name` gives `plan_name`.

    The prefix stays if the rest is a field's name, so `data.id` is never taken for the event's id.
    """
    name = snake_case(heading)
    without_prefix = name.removeprefix("properties.").removeprefix("data.")
    return name if without_prefix in EVENTS.expressions else without_prefix


def map_columns(table: Table, options: ImportOptions) -> ColumnMapping:
    indexes = _indexes_by_key(table)
    chosen = _chosen_columns(table, options)
    # A chosen column gives up its own name: with `--map user=device`, no event has a device.
    unchosen = {key: index for key, index in indexes.items() if [index] not in chosen.values()}

    export_format = _export_format(indexes, options)
    layout = LAYOUTS.get(export_format.kind if export_format else options.format or "")
    if layout is None and options.meter:
        layout = TOTALS
    if layout is None:
        chosen_keys = [heading_key(field) for field, columns in chosen.items() if columns]
        layout = _guess_layout({*unchosen, *chosen_keys})
    date_columns = [index for key, index in unchosen.items() if key in DATE_KEYS]
    if layout is EVENTS:
        date_columns = chosen.pop("date", date_columns)
    unknown_fields = chosen.keys() - set(layout.fields)
    if unknown_fields:
        raise Refusal(
            "map_field_unknown", field=min(unknown_fields), kind=layout.kind, fields=layout.fields
        )

    given = _given_fields(layout, options)
    sought = _keys_to_seek(layout, export_format, given)
    event_tables = export_format.event_tables if export_format else None
    if event_tables and event_tables.recognises(indexes) and "event" not in chosen:
        sought.pop("event", None)  # In such a table, a column like `type` is a property.
        if event := event_tables.event_of(table.name, indexes):
            given.setdefault("event", event)
    table.refuse_repeated_headings(
        {heading_key(heading) for heading in options.columns.values()}.union(*sought.values())
    )
    found = {
        field: [unchosen[key] for key in keys if key in unchosen] for field, keys in sought.items()
    }
    columns = {field: indexes for field, indexes in (found | chosen).items() if indexes}
    rewrites = export_format.rewrites if export_format else []
    rewrites = [rewrite for rewrite in rewrites if chosen.keys().isdisjoint(rewrite.fields)]
    return ColumnMapping(
        table,
        layout,
        export_format,
        columns,
        given,
        rewrites,
        date_columns[0] if date_columns and layout is EVENTS else None,
        _amount_properties() if layout is EVENTS else (),
    )


def _amount_properties() -> set[str]:
    return {
        meter.field for meter in Meter.objects.filter(built_in=False) if reads_a_property(meter)
    }


def column_names(table: Table) -> list[str]:
    numbered = enumerate(table.headings, start=1)
    return [snake_case(heading) or f"column_{number}" for number, heading in numbered]


def _indexes_by_key(table: Table) -> dict[str, int]:
    return {heading_key(name): index for index, name in enumerate(column_names(table))}


def _chosen_columns(table: Table, options: ImportOptions) -> dict[str, list[int]]:
    """The columns that the options choose for fields. An empty list means "no column"."""
    indexes = _indexes_by_key(table)
    chosen: dict[str, list[int]] = {}
    for field, heading in options.columns.items():
        if heading and heading_key(heading) not in indexes:
            headings = table.headings[:HEADINGS_SHOWN]
            raise Refusal(
                "map_column_not_found", file=table.name, heading=heading, headings=headings
            )
        chosen[snake_case(field)] = [indexes[heading_key(heading)]] if heading else []
    return chosen


def _export_format(heading_keys: Collection[str], options: ImportOptions) -> ExportFormat | None:
    if options.format:
        return EXPORT_FORMATS.get(options.format)
    for export_format in EXPORT_FORMATS.values():
        if export_format.recognises(heading_keys):
            return export_format
    return None


def _guess_layout(heading_keys: set[str]) -> Layout:
    if {"time", "event"} <= heading_keys:
        return EVENTS
    has_installs = any(heading_key(measure) in heading_keys for measure in CHANNEL_MEASURES)
    if has_installs or {"channel", "month"} <= heading_keys:
        return CHANNEL_REPORT
    return TOTALS if "meter" in heading_keys else EVENTS


def _given_fields(layout: Layout, options: ImportOptions) -> dict[str, str]:
    stated = {
        "organization": options.org,
        "app": options.app,
        "event": options.event,
        "meter": options.meter,
    }
    return {
        field: text.strip() for field, text in stated.items() if text and field in layout.fields
    }


def _keys_to_seek(
    layout: Layout, export_format: ExportFormat | None, given: Collection[str]
) -> dict[str, list[str]]:
    """For each field, the `heading_key`s of the columns that may hold it."""
    if export_format is None:
        return {field: [heading_key(field)] for field in layout.fields}
    headings = {"organization": ["organization"], "app": ["app"], **export_format.fields}
    # An option replaces an export's own app or event column. An organization column is still read,
    # so that rows of another customer are refused.
    return {
        field: [heading_key(heading) for heading in alternatives]
        for field, alternatives in headings.items()
        if field not in given or field == "organization"
    }
