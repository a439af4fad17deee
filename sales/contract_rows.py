"""A contracts file of any format as plain rows, with its dates and numbers spelled one way."""

from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from common.csv_export import restored
from common.errors import Refusal
from common.formats import either, quoted
from common.tables import value_formats as spellings
from common.tables.base import Table, squashed
from common.tables.opening import Opener
from common.workspace import Workspace, open_workspace
from usage.intake.options import Options
from usage.intake.staging import UNREADABLE

REQUIRED = ("contract_id", "organization", "plan", "start", "end", "bucket", "meter", "limit")
OPTIONAL = (
    *("support_plan", "data_points_per_unit", "currency", "fee", "overage_price", "price_per"),
    *("invoice_from", "limit_from", "draft"),
)
COLUMNS = {squashed(column): column for column in REQUIRED + OPTIONAL}
DATES = {"start", "end", "invoice_from", "limit_from"}
WHOLE_NUMBERS = {"limit", "data_points_per_unit", "price_per"}
NUMBERS = WHOLE_NUMBERS | {"fee", "overage_price"}


@dataclass(frozen=True)
class ContractRows:
    table: Table
    places: dict[str, int]
    rows: list[tuple[int, dict[str, str]]]

    @property
    def warnings(self) -> list[str]:
        unread = (h for h in self.table.headings if h and squashed(h) not in COLUMNS)
        left_out = [
            f"the column {quoted(h)} is not part of a contract, and is left out." for h in unread
        ]
        return [f"{self.table.name}: {note}" for note in self.table.notes + left_out]


def read_rows(path: Path, name: str, options: Options) -> ContractRows:
    with open_workspace() as workspace:
        table, *more = Opener(workspace.folder, COLUMNS, options.encoding).open(path, name)
        if more:
            raise Refusal(f"{name} holds several tables. Import one at a time.")
        places = _places(table)
        scan = table.numbered(workspace.folder)
        spellings.define_macros(workspace)
        try:
            workspace.run(f"CREATE TABLE cells AS {scan.sql}", **scan.values)
        except UNREADABLE as error:
            raise Refusal(f"{name} cannot be read: {str(error)[:200]}") from None
        rows = []
        for line, broken, *cells in _respelled(workspace, table, places, options):
            if broken:
                raise Refusal(f"{table.place(line)}: {broken}")
            if any(cells):
                rows.append(
                    (line, {c: restored(text or "") for c, text in zip(places, cells, strict=True)})
                )
    return ContractRows(table, places, rows)


def _places(table: Table) -> dict[str, int]:
    table.refuse_twins(COLUMNS)
    named = {squashed(heading): place for place, heading in enumerate(table.headings)}
    places = {column: named[key] for key, column in COLUMNS.items() if key in named}
    if missing := [column for column in REQUIRED if column not in places]:
        raise Refusal(
            f"{table.name} has no {either(missing)} column. "
            f"Its header must name these: {', '.join(REQUIRED)}."
        )
    for key in named.keys() - COLUMNS.keys():
        if meant := get_close_matches(key, COLUMNS.keys() - named.keys(), n=1, cutoff=0.8):
            heading = quoted(table.headings[named[key]])
            raise Refusal(f"{table.name} has a column {heading}. Rename it to {COLUMNS[meant[0]]}.")
    return places


def _respelled(
    workspace: Workspace, table: Table, places: dict[str, int], options: Options
) -> list[tuple[Any, ...]]:
    """What is not understood stays as it is, for the contract's own forms to refuse."""
    cells = {column: f"tidy(c{place})" for column, place in places.items()}

    def texts(columns: set[str]) -> str:
        return " UNION ALL ".join(
            f"SELECT {cells[column]} AS text, {column in WHOLE_NUMBERS} AS whole FROM cells"
            for column in columns & cells.keys()
        )

    order = options.date_order or spellings.date_order(workspace, table, texts(DATES))
    mark = options.decimal or spellings.decimal_mark(workspace, table, texts(NUMBERS))
    for column, cell in cells.items():
        if column in DATES:
            cells[column] = f"coalesce(plain_date({cell}, $order)::TEXT, {cell})"
        elif column in NUMBERS:
            cells[column] = f"coalesce(plain_number({cell}, $mark), {cell})"
    select = f"SELECT line, broken, {', '.join(cells.values())} FROM cells ORDER BY line"
    return workspace.run(select, order=order or "", mark=mark)
