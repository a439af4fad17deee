"""Deciding from a whole file how its dates and numbers are written.

The SQL macros that then read each cell are in `value_formats.sql`.
"""

from collections.abc import Collection
from pathlib import Path

from common.errors import Refusal
from common.messages import Message
from common.sql import Sql
from common.tables.base import SPECIAL_CHARACTERS, WHITESPACE, Table
from common.workspace import Workspace, define_shared_macros

MACROS = Path(__file__).with_suffix(".sql").read_text("utf-8")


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
        f"CREATE MACRO trimmed(cell) AS {trimmed}; CREATE MACRO has_nul(cell) AS {has_nul}"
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


def detect_decimal_mark(workspace: Workspace, table: Table, numbers: Sql) -> str:
    """Whether the decimal mark is a `point` or a `comma`.

    `numbers` is a query with the columns `text`, and `whole`, which is true where the number
    cannot have a fraction. If they do not settle it, the file is refused.
    """
    [(needs_point, needs_comma, whole_with_dots, either_way)] = workspace.run(
        """
        SELECT min(text) FILTER (point IS NOT NULL AND comma IS NULL),
            min(text) FILTER (comma IS NOT NULL AND point IS NULL),
            min(text) FILTER (whole AND point != comma AND text LIKE '%.%'),
            min(text) FILTER (NOT whole AND point != comma)
        FROM (
            SELECT *, plain_number(text, 'point') point, plain_number(text, 'comma') comma
            FROM ($numbers)
        )
        """,
        numbers=numbers,
    )
    # Spreadsheets separate columns with semicolons in countries where the mark is a comma.
    has_semicolons = table.delimiter == ";"
    if needs_point and needs_comma:
        evidence = Message("numbers_disagree", point=needs_point, comma=needs_comma)
    elif needs_point:
        return "point"
    elif needs_comma or (whole_with_dots and has_semicolons):
        return "comma"
    elif whole_with_dots or (either_way and has_semicolons):
        evidence = Message("number_ambiguous", number=whole_with_dots or either_way)
    else:
        return "point"
    raise Refusal("decimal_mark_unclear", file=table.name, evidence=evidence)
