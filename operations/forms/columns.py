"""The choice of a field above each column of an upload.

Only what differs from the file's own headings becomes an option, just as with `--map`. So each
choice posts a field's name, nothing if the heading says as much, or `-field` to overrule a heading.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django import forms

from usage.intake.mapping import ColumnMapping
from usage.intake.preview import FilePreview
from usage.intake.sample_columns import SampleColumn

PREFIX = "column-"
NOT = "-"
OTHER_LABEL = "Keep as a property"
RARE_FIELDS = ("channel", "medium", "pass", "pipeline", "kind", "stage")
LABELS = {
    "id": "Event id",
    "event": "Event name",
    "skan_installs": "SKAN installs",
    "skan_dedup_installs": "SKAN dedup installs",
}


class Choice(NamedTuple):
    value: str
    label: str
    is_selected: bool


class ColumnChoice(NamedTuple):
    column: SampleColumn
    input_name: str
    usual: list[Choice]
    rare: list[Choice]
    is_used: bool
    is_suggested: bool


def field_label(field: str) -> str:
    return LABELS.get(field, field.replace("_", " ").capitalize())


def posted_columns(data: Mapping[str, Any]) -> dict[str, str]:
    """The heading chosen for each field. A blank one means that no column holds it."""
    overruled: dict[str, str] = {}
    chosen: dict[str, str] = {}
    for name, value in data.items():
        if not name.startswith(PREFIX) or not value:
            continue
        heading = name.removeprefix(PREFIX)
        if value.startswith(NOT):
            overruled[value.removeprefix(NOT)] = ""
        elif value in chosen:
            raise forms.ValidationError(
                f"{field_label(value)} is chosen for both {chosen[value]} and {heading}. "
                "Choose one."
            )
        else:
            chosen[value] = heading
    return overruled | chosen


def column_choices(preview: FilePreview) -> list[ColumnChoice]:
    if not (preview.sample and preview.mapping and preview.mapping_by_headings):
        return []
    mapping = preview.mapping
    required = [field for group in mapping.layout.required for field in group]
    fields = list(dict.fromkeys([*required, *mapping.layout.fields]))
    choices = []
    for column in preview.sample.columns:
        current = _field_in(mapping, column)
        by_heading = _field_in(preview.mapping_by_headings, column)
        usual = [Choice(f"{NOT}{by_heading}" if by_heading else "", OTHER_LABEL, not current)]
        rare: list[Choice] = []
        for field in fields:
            choice = Choice(
                "" if field == by_heading else field, field_label(field), field == current
            )
            is_rare = field in RARE_FIELDS and field not in required
            (rare if is_rare else usual).append(choice)
        is_suggested = preview.suggested.get(current) == column.name
        name = f"{PREFIX}{column.name}"
        choices.append(ColumnChoice(column, name, usual, rare, bool(current), is_suggested))
    return choices


def _field_in(mapping: ColumnMapping, column: SampleColumn) -> str:
    """The field whose main column this is, or else nothing."""
    for field, indexes in mapping.columns.items():
        if indexes[0] == column.index:
            return field
    return ""
