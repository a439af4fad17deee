"""Deciding from a whole file how its dates and numbers are written.

The SQL macros that then read each cell are in `value_formats.sql`.
"""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from common.databases.sql import Sql
from common.databases.workspace import Workspace, define_shared_macros
from common.errors import Refusal
from common.messages import Message
from common.tables.base import SPECIAL_CHARACTERS, WHITESPACE, Table

MACROS = Path(__file__).with_suffix(".sql").read_text("utf-8")
# Columns like these hold a point in every country.
NOT_A_FIGURE = re.compile(
    r"(?i)version|\bos\b|sdk|build|latitude|longitude|\b(lat|lon|lng|ip)\b|time|date|id\b"
)


def define_macros(
    workspace: Workspace, special_characters: Collection[str] = SPECIAL_CHARACTERS
) -> None:
    """Defines the macros of `value_formats.sql`, and two that depend on the file.

    `trimmed(cell)` drops surrounding whitespace and gives NULL for a blank. `has_nul(cell)` finds
    a NUL character. Both look only for the special characters that the file is known to hold.
    """
    spaces = [f"chr({ord(space)})" for space in WHITESPACE if space in special_characters]
    if spaces:
        # Calling trim is ten times slower than seeing that there is nothing to trim.
        ends_with_space = " OR ".join(f"suffix(cell, {space})" for space in spaces)
        trimmed = f"""CASE
            WHEN cell >= '!' AND cell < chr(127) AND NOT ({ends_with_space}) THEN cell
            WHEN cell != '' THEN nullif(trim(cell, {" || ".join(spaces)}), '')
        END"""
    else:
        trimmed = "nullif(cell, '')"
    has_nul = "contains(cell, chr(0))" if "\0" in special_characters else "false"
    define_shared_macros(MACROS)
    workspace.run(
        f"CREATE OR REPLACE MACRO trimmed(cell) AS {trimmed}; "
        f"CREATE OR REPLACE MACRO has_nul(cell) AS {has_nul}"
    )


def detect_date_order(workspace: Workspace, table: Table, dates: Sql) -> str | None:
    """Whether dates like 31/01/2025 are `dmy` or `mdy`. None if the file has no such dates.

    `dates` is a query with a column named `text`. If they do not settle it, the file is refused.
    """
    [(any_date, day_first, month_first, ambiguous)] = workspace.run(
        """
        SELECT min(text), min(text) FILTER (first > 12 AND second <= 12),
            min(text) FILTER (second > 12 AND first <= 12), min(text) FILTER (first != second)
        FROM (
            SELECT text, day_or_month(text, 'a') AS first, day_or_month(text, 'b') AS second
            FROM ($dates)
        )
        WHERE first IS NOT NULL
        """,
        dates=dates,
    )
    if day_first and month_first:
        evidence = Message("dates_disagree", day_first=day_first, month_first=month_first)
    elif day_first:
        return "dmy"
    elif month_first:
        return "mdy"
    elif ambiguous:
        evidence = Message("date_ambiguous", date=ambiguous)
    else:
        return "dmy" if any_date else None  # Dates like 05/05/2025 read the same either way.
    raise Refusal("date_order_unclear", file=table.name, evidence=evidence)


def detect_decimal_mark(
    workspace: Workspace,
    table: Table,
    cells: Sql,
    columns: Collection[int],
    others: Collection[int],
    *,
    follows_delimiter: bool = False,
) -> str:
    """Whether the decimal mark is a `point` or a `comma`. A file that doesn't show is refused.

    `columns` are the ones to be read as numbers. If those hold only numbers like 1.250, the
    `others` may show the mark, as a price of 0.25 does. `cells` is a query from one of the table's
    readers. With `follows_delimiter`, a file that doesn't show has its delimiter's usual mark.
    """
    own = _evidence(workspace, table, cells, columns)
    found = own
    if own.either_way and not (own.needs_point or own.needs_comma or table.decimal_mark):
        telling = [index for index in others if not NOT_A_FIGURE.search(table.headings[index])]
        found = _evidence(workspace, table, cells, telling)
    # Spreadsheets separate columns with semicolons in countries where the mark is a comma.
    has_semicolons = table.delimiter == ";"
    if found.needs_point and found.needs_comma:
        evidence = Message("numbers_disagree", point=found.needs_point, comma=found.needs_comma)
    elif found.needs_point:
        return "point"
    elif found.needs_comma:
        return "comma"
    elif table.decimal_mark or not own.either_way:
        return "point"
    elif has_semicolons and (follows_delimiter or not own.with_comma):
        return "comma"  # 1.250 is over a thousand there.
    elif not has_semicolons and (follows_delimiter or not own.with_point):
        return "point"  # And 1,250 is, elsewhere.
    else:
        number = own.with_comma if has_semicolons else own.with_point
        evidence = Message("number_ambiguous", number=number)
    raise Refusal("decimal_mark_unclear", file=table.name, evidence=evidence)


class _Evidence(NamedTuple):
    """An example of each kind of number, if there is one."""

    needs_point: str | None = None  # Like 0.25
    needs_comma: str | None = None  # Like 0,25
    with_point: str | None = None  # Like 1.250, which reads either way
    with_comma: str | None = None  # Like 1,250

    @property
    def either_way(self) -> bool:
        return bool(self.with_point or self.with_comma)


def _evidence(
    workspace: Workspace, table: Table, cells: Sql, columns: Collection[int]
) -> _Evidence:
    if not columns:
        return _Evidence()
    [examples] = workspace.run(
        r"""
        SELECT min(text) FILTER (point IS NOT NULL AND comma IS NULL),
            min(text) FILTER (comma IS NOT NULL AND point IS NULL),
            min(text) FILTER (point != comma AND contains(text, '.')),
            min(text) FILTER (point != comma AND contains(text, ','))
        FROM (
            SELECT text, plain_number(text, 'point') point, plain_number(text, 'comma') comma
            FROM (SELECT unnest([$texts]) AS text FROM ($cells))
            WHERE regexp_full_match(text, '[^a-zA-Z]*[.,]\d+')
        )
        """,
        texts=Sql.join(", ", [table.number_text(index) for index in columns]),
        cells=cells,
    )
    return _Evidence(*examples)
