"""Deciding from a whole file how its dates and numbers are spelled."""

from collections.abc import Collection
from pathlib import Path

from common.errors import Refusal
from common.formats import quoted
from common.tables.base import AWKWARD, BLANKS, Table
from common.workspace import Workspace, share_macros

MACROS = Path(__file__).with_suffix(".sql").read_text("utf-8")


def define_macros(workspace: Workspace, awkward: Collection[str] = AWKWARD) -> None:
    """Those of values.sql, and two that look only for the characters that cells may hold."""
    tidied = "nullif(cell, '')"
    if blanks := [f"chr({ord(blank)})" for blank in BLANKS if blank in awkward]:
        # trim is ten times slower than seeing that there is nothing to trim.
        ends_blank = " OR ".join(f"suffix(cell, {blank})" for blank in blanks)
        tidied = f"""CASE
            WHEN cell >= '!' AND cell < chr(127) AND NOT ({ends_blank}) THEN cell
            WHEN cell != '' THEN nullif(trim(cell, {" || ".join(blanks)}), '')
        END"""
    has_nul = "contains(cell, chr(0))" if "\0" in awkward else "false"
    share_macros(MACROS)
    workspace.run(f"CREATE MACRO tidy(cell) AS {tidied}; CREATE MACRO has_nul(cell) AS {has_nul}")


def date_order(workspace: Workspace, table: Table, texts: str, **values: object) -> str | None:
    """What the column `text` of a query shows about dates like 01/02/2025, if it has any."""
    [(example, day_first, month_first, differing)] = workspace.run(
        f"""
        SELECT min(text), min(text) FILTER (a > 12 AND b <= 12),
            min(text) FILTER (b > 12 AND a <= 12), min(text) FILTER (a != b)
        FROM (SELECT text, day_or_month(text, 'a') a, day_or_month(text, 'b') b FROM ({texts}))
        WHERE a IS NOT NULL
        """,
        **values,
    )
    if day_first and month_first:
        doubt = f"{quoted(day_first)} has the day first, and {quoted(month_first)} the month"
    elif differing and not (day_first or month_first):
        doubt = f"{quoted(differing)} could have the day or the month first"
    else:
        return ("mdy" if month_first else "dmy") if example else None
    raise Refusal(f"{table.name}: {doubt}. Give --date-order dmy or --date-order mdy.")


def decimal_mark(workspace: Workspace, table: Table, texts: str, **values: object) -> str:
    """The mark that the numbers in `text` need. `whole` says that one cannot have a fraction."""
    [(needs_point, needs_comma, whole_with_dots, either_way)] = workspace.run(
        rf"""
        SELECT min(text) FILTER (point IS NOT NULL AND comma IS NULL),
            min(text) FILTER (comma IS NOT NULL AND point IS NULL),
            min(text) FILTER (whole AND point != comma AND text LIKE '%.%'),
            min(text) FILTER (NOT whole AND point != comma)
        FROM (
            SELECT *, plain_number(text, 'point') point, plain_number(text, 'comma') comma
            FROM ({texts})
        )
        """,
        **values,
    )
    # Spreadsheets part columns with semicolons where the comma is the decimal mark.
    european = table.delimiter == ";"
    if needs_point and needs_comma:
        doubt = f"{quoted(needs_point)} has a decimal point, and {quoted(needs_comma)} does not"
    elif needs_point or needs_comma:
        return "point" if needs_point else "comma"
    elif whole_with_dots and european:
        return "comma"
    elif unclear := whole_with_dots or (european and either_way):
        doubt = f"{quoted(unclear)} could be thousands or a fraction"
    else:
        return "point"
    raise Refusal(f"{table.name}: {doubt}. Give --decimal point or --decimal comma.")
