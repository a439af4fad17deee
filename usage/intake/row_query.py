"""Building the query that turns a table's cells into fields and properties."""

import re

from common.databases.sql import Sql
from usage.intake.export_formats import ANY_VALUE, Rewrite
from usage.intake.layouts import NUMBER_FIELDS, ValueFormats
from usage.intake.mapping import ColumnMapping
from usage.storage.event_format import ZERO_DEVICE

NO_TEXT = Sql("NULL::TEXT")


def parse_rows(mapping: ColumnMapping, cells: Sql, formats: ValueFormats) -> Sql:
    """Reads `cells`, a query from one of the table's `read_` methods, and skips its blank rows.

    Each row has `line`, `read_error`, `properties`, a column with each field's value, and a struct
    named `raw` with each field's text.
    """
    texts = [
        Sql(f"'{field}': $text", text=_field_text(mapping, field))
        for field in mapping.layout.expressions
    ]
    every_cell = ", ".join(f"trimmed({column})" for column in mapping.table.cell_columns)
    return Sql(
        f"""
        SELECT *, $values FROM (
            SELECT line, read_error, {{$texts}} AS raw, $properties AS properties
            FROM ($cells) WHERE coalesce(read_error, {every_cell}) IS NOT NULL
        )
        """,
        values=mapping.layout.select_values(formats),
        texts=Sql.join(", ", texts),
        properties=_properties(mapping, formats),
        cells=cells,
    )


def cell_text(index: int | None) -> Sql:
    """The trimmed text of the column with this index. It is NULL for no column, or a blank cell."""
    return NO_TEXT if index is None else Sql(f"trimmed(c{index})")


def _field_text(mapping: ColumnMapping, field: str) -> Sql:
    sources = [_source_text(mapping, field, index) for index in mapping.columns.get(field, [])]
    if field in mapping.given:
        sources.append(Sql.value(mapping.given[field]))
    text = Sql("coalesce($sources)", sources=Sql.join(", ", sources)) if sources else NO_TEXT

    rewrites = [rewrite for rewrite in mapping.rewrites if field in rewrite.fields]
    if field in mapping.given or not rewrites:
        return text
    cases = [_rewrite_case(mapping, rewrite, field) for rewrite in rewrites]
    return Sql("CASE $cases ELSE $text END", cases=Sql.join(" ", cases), text=text)


def _source_text(mapping: ColumnMapping, field: str, index: int) -> Sql:
    if field in NUMBER_FIELDS:
        return mapping.table.number_text(index)
    if field == "time" and mapping.date_column is not None:
        return Sql(
            "date_and_time($day, $clock)",
            day=cell_text(mapping.date_column),
            clock=cell_text(index),
        )
    if field == "device" and len(mapping.columns[field]) > 1:  # The next column then stands in.
        return Sql("nullif($cell, $zeros)", cell=cell_text(index), zeros=ZERO_DEVICE)
    return cell_text(index)


def _rewrite_case(mapping: ColumnMapping, rewrite: Rewrite, field: str) -> Sql:
    conditions = []
    for heading, values in rewrite.when.items():
        cell = cell_text(mapping.column_with_heading(heading))
        if values == ANY_VALUE:
            conditions.append(Sql("$cell IS NOT NULL", cell=cell))
        else:
            listed = Sql.join(", ", [Sql.value(value.lower()) for value in values])
            conditions.append(Sql("lower($cell) IN ($values)", cell=cell, values=listed))
    if field in rewrite.set:
        text = Sql.value(rewrite.set[field])
    else:
        text = cell_text(mapping.column_with_heading(rewrite.take[field]))
    return Sql("WHEN $applies THEN $text", applies=Sql.join(" AND ", conditions), text=text)


def _properties(mapping: ColumnMapping, formats: ValueFormats) -> Sql:
    """A map from each property's name to its text."""
    cells = {name: cell_text(index) for name, index in mapping.properties.items()}
    for name in cells.keys() & mapping.amounts:  # 1.200,5 is stored as 1200.5, for meters to read.
        cells[name] = Sql(
            "coalesce(plain_number($text, $mark), $cell)",
            text=mapping.table.number_text(mapping.properties[name]),
            mark=formats.amount_mark,
            cell=cells[name],
        )
    # Casting a struct is six times faster than building a map. But a struct's names are part of
    # the SQL, so that way is only for names that are sure to be harmless.
    if cells and all(re.fullmatch(r"[a-z0-9_.]+", name) for name in cells):
        pairs = [Sql(f'"{name}": $cell', cell=cell) for name, cell in cells.items()]
        return Sql("{$pairs}::MAP(TEXT, TEXT)", pairs=Sql.join(", ", pairs))
    return Sql(
        "map([$names]::TEXT[], [$cells]::TEXT[])",
        names=Sql.join(", ", map(Sql.value, cells)),
        cells=Sql.join(", ", cells.values()),
    )
