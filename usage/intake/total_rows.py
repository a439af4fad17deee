"""Leaving out the rows of a report that only add up its other rows.

A row is left out if it has a label like "Total" and its figures are the sums of the rows that it
stands for: those that agree with it wherever it has a value. So a real app called Total stays.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from accounts.directory import OrganizationDirectory, find_app
from common.databases.sql import Sql
from common.databases.workspace import Workspace
from common.messages import Message
from common.tables.total_labels import TOTAL_LABEL, subject_of_total
from usage.intake.layouts import EVENTS
from usage.intake.mapping import ColumnMapping

MAX_LABELLED_ROWS = 20_000
MAX_WARNINGS = 20
# Smaller figures add up by chance too often to be worth a warning.
MIN_UNLABELLED_TOTAL = 20
# A further column that holds a number, like a cost, is summed in a total row too.
LOOKS_LIKE_A_FIGURE = re.compile(r"\W{0,2}[\d., ']+\W{0,2}")


class FoundTotals(NamedTuple):
    lines: list[int]  # To leave out.
    messages: list[Message]


class _LabelledRow(NamedTuple):
    line: int
    label: tuple[int, str]  # Its column and its text.
    shared: dict[int, str]  # What the rows that it stands for hold, by column.
    figures: tuple[Any, ...]

    @property
    def shared_without_subject(self) -> dict[int, str]:
        """The cells that the summed rows share, apart from the label's own column.

        "Shop Total" names the app that it sums, but "All apps" names none.
        """
        return {column: text for column, text in self.shared.items() if column != self.label[0]}


def has_total_label(workspace: Workspace, mapping: ColumnMapping, cells: Sql) -> bool:
    if not mapping.figure_columns:
        return False
    query = "SELECT 1 FROM ($cells) WHERE $labelled LIMIT 1"
    return bool(workspace.run(query, cells=cells, labelled=_is_labelled(mapping)))


@dataclass
class TotalRowFinder:
    workspace: Workspace
    mapping: ColumnMapping
    cells: Sql  # A query with line numbers.
    decimal_mark: str

    def find(self) -> FoundTotals:
        found = FoundTotals([], [])
        if not self.mapping.figure_columns:
            return found
        rows = self._labelled_rows()
        sums = self._sums_for(rows)
        # One customer's app called Total says nothing about another customer's rows.
        groups: dict[tuple[object, ...], list[_LabelledRow]] = defaultdict(list)
        for row in rows:
            groups[row.label, self._organization_of(row)].append(row)
        left_out, doubtful = [], []
        for group in groups.values():
            wrong = [row for row in group if not self._adds_up(row, sums)]
            if not wrong:
                left_out += group
            elif sums and self._is_doubtful(wrong[0]):
                doubtful.append(wrong[0])
        found.lines.extend({row.line for row in left_out})
        if left_out:
            place = self._place(left_out[0])
            found.messages.append(
                Message("total_rows_left_out", rows=len(found.lines), place=place)
            )
        for row in doubtful[:MAX_WARNINGS]:
            found.messages.append(Message("total_row_does_not_add_up", place=self._place(row)))
        if self.mapping.layout is not EVENTS and not rows:
            found.messages.extend(self._unlabelled_totals())
        return found

    def _place(self, row: _LabelledRow) -> str:
        return self.mapping.table.describe_place(row.line, *row.label)

    def _organization_of(self, row: _LabelledRow) -> str:
        column = self.mapping.first_column("organization")
        named = row.shared.get(column, "") if column is not None else ""
        return named or self.mapping.given.get("organization", "")

    @property
    def _figures(self) -> list[Sql]:
        return [
            Sql(
                "coalesce(quantity_of($text, $mark), 0)",
                text=self.mapping.table.number_text(index),
                mark=self.decimal_mark,
            )
            for index in self.mapping.figure_columns
        ]

    def _labelled_rows(self) -> list[_LabelledRow]:
        columns = _label_columns(self.mapping)
        unmapped = set(self.mapping.properties.values())
        rows = []
        for line, texts, figures in self.workspace.run(
            f"""
            SELECT line, [{_texts(columns)}], [$figures] FROM ($cells)
            WHERE $labelled ORDER BY line LIMIT {MAX_LABELLED_ROWS}
            """,
            figures=Sql.join(", ", self._figures),
            cells=self.cells,
            labelled=_is_labelled(self.mapping),
        ):
            labels, shared = [], {}
            for column, text in zip(columns, texts, strict=True):
                subject = subject_of_total(text)
                if subject is not None:
                    labels.append((column, text))
                    text = subject
                if text and not (column in unmapped and LOOKS_LIKE_A_FIGURE.fullmatch(text)):
                    shared[column] = text
            if labels:
                rows.append(_LabelledRow(line, labels[0], shared, tuple(figures)))
        return rows

    def _sums_for(self, rows: list[_LabelledRow]) -> dict[Any, tuple[int, tuple[Any, ...]]]:
        """The number and the sums of the unlabelled rows, by the cells that they share."""
        sums = {}
        groupings = {tuple(row.shared) for row in rows}
        groupings |= {tuple(row.shared_without_subject) for row in rows}
        for columns in groupings:
            for texts, count, figures in self.workspace.run(
                f"""
                SELECT [{_texts(columns)}]::TEXT[], count(*), [$sums] FROM ($cells)
                WHERE NOT ($labelled) GROUP BY 1 HAVING count(*) > 0
                """,
                sums=Sql.join(", ", [Sql("sum($figure)", figure=each) for each in self._figures]),
                cells=self.cells,
                labelled=_is_labelled(self.mapping),
            ):
                sums[tuple(zip(columns, texts, strict=True))] = (count, tuple(figures))
        return sums

    def _adds_up(self, row: _LabelledRow, sums: dict[Any, tuple[int, tuple[Any, ...]]]) -> bool:
        _, label = row.label
        without_subject = tuple(row.shared_without_subject.items())
        count, figures = sums.get(tuple(row.shared.items())) or sums.get(without_subject) or (0, ())
        is_plain_label = self.mapping.layout is not EVENTS and "total" in label.lower()
        return count >= (1 if is_plain_label else 2) and figures == row.figures

    def _is_doubtful(self, row: _LabelledRow) -> bool:
        """Whether a label that does not add up is worth a warning. "All Stars" is not."""
        column, label = row.label
        is_app = column == self.mapping.first_column("app")
        if subject_of_total(label) or (self.mapping.layout is EVENTS and not is_app):
            return False
        organization = OrganizationDirectory().find(self._organization_of(row))
        return not (is_app and organization and find_app(organization, label))

    def _unlabelled_totals(self) -> list[Message]:
        """Finds a name whose row is first or last in each of its groups, and is the rest's sum."""
        columns = _label_columns(self.mapping)
        never = {self.mapping.first_column(field) for field in ("date", "month", "meter")}
        keys = [column for column in columns if column not in self._numeric_columns(columns)]
        messages = []
        for column in (each for each in keys if each not in never):
            others = _texts([each for each in keys if each != column]) or "1"
            for line, name in self.workspace.run(
                f"""
                SELECT min(line), name FROM (
                    SELECT line, name, figure >= {MIN_UNLABELLED_TOTAL}
                        AND 2 * figure = sum(figure) OVER peers
                        AND count(*) FILTER (figure > 0) OVER peers > 2
                        AND line IN (min(line) OVER peers, max(line) OVER peers) AS adds_up
                    FROM (SELECT *, {_texts([column])} AS name, $figure AS figure FROM ($cells))
                    WINDOW peers AS (PARTITION BY {others})
                ) GROUP BY name HAVING bool_and(adds_up) ORDER BY 1 LIMIT 1
                """,
                figure=self._figures[0],
                cells=self.cells,
            ):
                place = self.mapping.table.describe_place(line, column, name)
                messages.append(Message("row_may_be_total", place=place))
        return messages

    def _numeric_columns(self, columns: list[int]) -> set[int]:
        unmapped = [each for each in columns if each in self.mapping.properties.values()]
        tests = ", ".join(
            f"bool_and(regexp_full_match(coalesce(trimmed(c{each}), '0'), $pattern))"
            for each in unmapped
        )
        if not unmapped:
            return set()
        [verdicts] = self.workspace.run(
            f"SELECT {tests} FROM ($cells)", pattern=LOOKS_LIKE_A_FIGURE.pattern, cells=self.cells
        )
        return {column for column, is_numeric in zip(unmapped, verdicts, strict=True) if is_numeric}


def _label_columns(mapping: ColumnMapping) -> list[int]:
    columns = range(len(mapping.table.headings))
    return [index for index in columns if index not in mapping.figure_columns]


def _texts(columns: Any) -> str:
    return ", ".join(f"coalesce(trimmed(c{index}), '')" for index in columns)


def _is_labelled(mapping: ColumnMapping) -> Sql:
    tests = [f"regexp_full_match({_texts([index])}, $pattern)" for index in _label_columns(mapping)]
    return Sql(" OR ".join(tests) or "false", pattern=TOTAL_LABEL)
