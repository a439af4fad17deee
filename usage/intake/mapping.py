"""Deciding what kind of file this is, and which column holds each field."""

from dataclasses import dataclass

from common.errors import Refusal
from common.formats import either, quoted
from plans.definitions import property_name
from usage.intake.layouts import CHANNEL_MEASURES, CHANNEL_REPORT, EVENTS, LAYOUTS, TOTALS, Layout
from usage.intake.options import Options
from usage.intake.text import TextFile

FLAGS = {"organization": "--org", "app": "--app", "event": "--event"}


@dataclass(frozen=True)
class ColumnMapping:
    layout: Layout
    columns: dict[str, int]  # A field, and the place of its column.
    properties: dict[str, int]  # The columns that hold no field, by name.
    given: dict[str, str]  # Fields that an option gives for the whole file.


def map_columns(file: TextFile, options: Options) -> ColumnMapping:
    places = {key: place for place, key in enumerate(file.keys)}
    header = f"Its columns are {', '.join(map(quoted, file.headings[:30]))}."
    mapped = {}
    for field, heading in options.columns.items():
        if property_name(heading) not in places:
            raise Refusal(f"{file.name} has no column {quoted(heading)} for --map. {header}")
        mapped[property_name(field)] = places[property_name(heading)]
    # A mapped column gives up its own name: with user=device, no event has a device.
    found = {key: place for key, place in places.items() if place not in mapped.values()} | mapped

    layout = LAYOUTS[options.format] if options.format else _layout_of(set(found))
    if unknown := sorted(mapped.keys() - layout.values.keys()):
        raise Refusal(
            f"--map names {quoted(unknown[0])}, which is no field of {layout.kind}. "
            f"Write --map FIELD=COLUMN, where FIELD is {either(layout.values)}."
        )
    stated = {"organization": options.org, "app": options.app, "event": options.event}
    given = {f: text.strip() for f, text in stated.items() if text and f in layout.values}
    missing = [group for group in layout.required if not {*found, *given}.intersection(group)]
    if missing:
        raise Refusal(
            "\n".join([f"{file.name} is read as {layout.kind}. {header}", *map(_lacking, missing)])
        )
    columns = {field: place for field, place in found.items() if field in layout.values}
    others = {key: place for key, place in sorted(places.items()) if place not in columns.values()}
    return ColumnMapping(layout, columns, others, given)


def _lacking(fields: tuple[str, ...]) -> str:
    flag = f", or give it with {FLAGS[fields[0]]}" if fields[0] in FLAGS else ""
    return f"It has no {either(fields)} column. Name one with --map {fields[0]}=COLUMN{flag}."


def _layout_of(fields: set[str]) -> Layout:
    if {"time", "event"} <= fields:
        return EVENTS
    if fields.intersection(CHANNEL_MEASURES) or {"channel", "month"} <= fields:
        return CHANNEL_REPORT
    return TOTALS if "meter" in fields else EVENTS
