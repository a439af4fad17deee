"""Turning the rows of totals and channel reports into unsaved ReportedFigures."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from common.dates import month_end, month_of
from common.errors import Refusal
from common.fields import MAX_INTEGER
from common.messages import Message
from common.quantities import Quantity
from plans.models import Meter
from usage.intake.checking import CheckedRows
from usage.intake.layouts import TOTALS
from usage.intake.owners import Owner, Owners
from usage.intake.rules import CHANNEL_MEASURES
from usage.metering.kinds import kind_of
from usage.models import ReportedFigure
from usage.storage.event_format import QUANTITY

# A column with one of these in its name says when a row was written, and splits no figure.
RESTATEMENT_NAME = re.compile(
    r"export|extract|updated|modified|loaded|synced|generated|snapshot|as_?of|revision|(^|_)run(_|$)"
)
NOT_USAGE = ("limit", "quota", "allowance", "budget", "target", "forecast", "overage", "cost")


@dataclass(frozen=True, kw_only=True)
class FigureRow:
    """A valid row of totals, which has a `meter`, or of a channel report."""

    line: int
    place: str  # How a refusal names the row.
    owner: Owner
    day: date | None
    month: date | None  # Used if there is no `day`.
    quantities: dict[str, Quantity | None]  # By ReportedFigure.Measure. A blank cell is None.
    meter: Meter | None = None
    channel: str = ""
    other_cells: tuple[tuple[str, str], ...] = ()  # Its further columns, like a campaign.


@dataclass(frozen=True)
class _Figure:
    owner: Owner
    unsaved: ReportedFigure
    line: int
    other_cells: set[tuple[tuple[str, str], ...]]  # Those of each row that has been added into it.


def figure_rows(rows: CheckedRows, owners: Owners) -> list[FigureRow]:
    """The rows of a checked file of totals or channel figures."""
    is_totals = rows.mapping.layout is TOTALS
    subject = "meter" if is_totals else "channel"
    measures = [ReportedFigure.Measure.TOTAL.value] if is_totals else CHANNEL_MEASURES
    meters = Meter.objects.in_bulk(field_name="code")
    values = rows.workspace.run(
        f"""
        SELECT line, organization, app, date, month, coalesce({subject}, ''), properties,
            {QUANTITY if is_totals else ", ".join(measures)}
        FROM $rows ORDER BY line
        """,
        rows=rows.table,
    )
    return [
        FigureRow(
            line=line,
            place=rows.mapping.table.describe_place(line),
            owner=owners.get(organization, app),
            day=day,
            month=month,
            quantities=dict(zip(measures, quantities, strict=True)),
            meter=meters[name] if is_totals else None,
            channel="" if is_totals else name,
            other_cells=tuple((name, text or "") for name, text in other_cells.items()),
        )
        for line, organization, app, day, month, name, other_cells, *quantities in values
    ]


def build_figures(rows: Iterable[FigureRow], today: date) -> list[tuple[Owner, ReportedFigure]]:
    """The figures in these rows.

    Rows that split one figure by a further column, such as a campaign, are added up. Any other two
    rows for the same app, meter or channel, and day are refused.
    """
    figures: list[_Figure] = []
    by_day: dict[tuple[object, ...], _Figure] = {}
    for row in rows:
        for new in _figures_in(row, today):
            subject = (row.owner, row.meter, row.channel, new.measure, new.month)
            keys = [(*subject, day) for day in range(new.first_day, new.last_day + 1)]
            overlapping = [by_day[key] for key in keys if key in by_day]
            if overlapping:
                _add_to(overlapping[0], new, row)
            else:
                figure = _Figure(row.owner, new, row.line, {row.other_cells})
                figures.append(figure)
                by_day.update(dict.fromkeys(keys, figure))
    return [(figure.owner, figure.unsaved) for figure in figures]


def restated_figures(rows: Iterable[FigureRow]) -> list[Message]:
    """Warns of rows that are added up, though they differ only in when they were written."""
    seen: dict[object, FigureRow] = {}
    for row in rows:
        splits = tuple(cell for cell in row.other_cells if not _is_time_of_writing(*cell, row))
        first = seen.setdefault(
            (row.owner, row.meter, row.channel, row.day, row.month, splits), row
        )
        if differing := set(row.other_cells) - set(first.other_cells):
            return [
                Message(
                    "figures_restated", line=first.line, other=row.line, column=min(differing)[0]
                )
            ]
    return []


def figures_that_are_no_usage(rows: Iterable[FigureRow]) -> list[Message]:
    """Warns of a report's row like "Limit", which would be added to the usage beside it."""
    for row in rows:
        for column, text in row.other_cells:
            if text.lower() in NOT_USAGE:
                return [Message("figure_is_no_usage", line=row.line, column=column, text=text)]
    return []


def _is_time_of_writing(name: str, text: str, row: FigureRow) -> bool:
    last_day = row.day or month_end(row.month or date.max)
    is_later_date = re.match(r"\d{4}-\d\d-\d\d", text) and text[:10] > str(last_day)
    return bool(RESTATEMENT_NAME.search(name) or is_later_date)


def _figures_in(row: FigureRow, today: date) -> list[ReportedFigure]:
    """A figure for each quantity in the row. On June 15, a row for June covers June 1 to 15."""
    is_whole = all(each is None or each == int(each) for each in row.quantities.values())
    if row.meter and not is_whole and not kind_of(row.meter).has_fractions:
        raise Refusal("total_must_be_whole", place=row.place, meter=row.meter)
    if row.day:
        first = last = row.day
    else:
        assert row.month
        first = row.month
        last = max(first, min(month_end(first), today))
    figures = []
    for measure, quantity in row.quantities.items():
        if quantity is not None:
            figure = ReportedFigure(
                month=month_of(first),
                measure=measure,
                meter=row.meter,
                channel=row.channel,
                first_day=first.day,
                last_day=last.day,
            )
            figure.amount = quantity
            figures.append(figure)
    return figures


def _add_to(earlier: _Figure, new: ReportedFigure, row: FigureRow) -> None:
    old = earlier.unsaved
    can_be_added = (
        (row.meter is None or kind_of(row.meter).is_additive)
        and (new.first_day, new.last_day) == (old.first_day, old.last_day)
        and row.other_cells not in earlier.other_cells
        and old.amount + new.amount <= MAX_INTEGER
    )
    if not can_be_added:
        subject = "meter" if row.meter else "channel"
        raise Refusal("figure_repeated", place=row.place, line=earlier.line, subject=subject)
    old.amount += new.amount
    earlier.other_cells.add(row.other_cells)
