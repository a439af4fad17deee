"""Totals with a column for each month or day, read as if they had a row for each."""

import re
from datetime import date
from pathlib import Path

from common.databases.sql import Sql
from common.databases.workspace import open_workspace
from common.messages import Message
from common.tables.base import Table
from common.tables.headings import heading_key
from common.tables.total_labels import subject_of_total
from common.tables.value_formats import define_macros, detect_date_order
from usage.intake.layouts import TOTALS
from usage.intake.options import ImportOptions

FIELDS_OF_LONG_TABLES = {"time", "date", "month", "quantity"}


class WideTable(Table):
    """`app, Jan-2025, Feb-2025` is read as `app, month, quantity`. A blank cell gives no row."""

    def __init__(self, table: Table, days: dict[int, date], field: str) -> None:
        self.table, self.days = table, days
        self.row_noun, self.delimiter = table.row_noun, table.delimiter
        self.special_characters, self.decimal_mark = table.special_characters, table.decimal_mark
        others = [index for index in range(len(table.headings)) if index not in days]
        totals = [index for index in others if subject_of_total(table.headings[index]) is not None]
        self.kept = [index for index in others if index not in totals]
        super().__init__(
            table.name, [*(table.headings[index] for index in self.kept), field, "quantity"]
        )
        self.warnings = table.warnings + [
            Message("total_column_left_out", heading=table.headings[index]) for index in totals
        ]
        # A heading like "Okt 2025" or "Nov 2025*" is probably a month whose figures would be lost.
        for index in self.kept:
            heading = table.headings[index]
            may_be_period = index > min(days) or re.search(r"20\d\d", heading)
            if may_be_period and heading_key(heading) not in TOTALS.fields:
                self.warnings.append(Message("wide_column_left_out", heading=heading, unit=field))

    def read_with_line_numbers(self, folder: Path, limit: int | None = None) -> Sql:
        kept = "".join(f"c{index} AS c{position}, " for position, index in enumerate(self.kept))
        day, figure = self.cell_columns[-2:]
        figures = [self.table.number_text(index) for index in self.days]
        return Sql(
            f"""
            FROM (
                SELECT line, read_error, {kept}
                    unnest($days) AS {day}, unnest([$figures]) AS {figure}
                FROM ($rows)
            ) WHERE {figure} IS NOT NULL OR read_error IS NOT NULL
            """,
            days=[str(each) for each in self.days.values()],
            figures=Sql.join(", ", figures),
            rows=self.table.read_with_line_numbers(folder, limit),
        )

    def describe_read_error(self, read_error: str) -> Message:
        return self.table.describe_read_error(read_error)


def as_long_table(table: Table, options: ImportOptions) -> Table:
    """Wraps a table in WideTable if it has months or days as headings, and no time column."""
    keys = {*map(heading_key, table.headings), *options.columns}
    has_meter = options.meter or "meter" in keys
    if not has_meter or keys & FIELDS_OF_LONG_TABLES:
        return table
    with open_workspace() as workspace:
        define_macros(workspace)
        texts = Sql("SELECT unnest($headings) AS text", headings=table.headings)
        order = options.date_order or detect_date_order(workspace, table, texts) or ""
        dated = workspace.run(
            # A bare number, like the year 2025 or an account's 45000, is not taken for a date.
            r"""
            SELECT plain_month(text, $order), plain_date(text, $order),
                regexp_full_match(text, '\d{1,5}')
            FROM ($texts)
            """,
            order=order,
            texts=texts,
        )
    found = {
        index: (month, day)
        for index, (month, day, is_number) in enumerate(dated)
        if (month or day) and not is_number
    }
    if not found:
        return table
    if all(month for month, _ in found.values()):
        return WideTable(table, {index: month for index, (month, _) in found.items()}, "month")
    if all(day for _, day in found.values()):
        return WideTable(table, {index: day for index, (_, day) in found.items()}, "date")
    return table
