"""Turning the rows of totals and channel reports into unsaved ReportedFigures."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from common.dates import month_end, month_of
from common.errors import Refusal
from common.fields import MAX_INTEGER
from plans.models import Meter
from usage.intake.checking import CheckedRows
from usage.intake.layouts import TOTALS
from usage.intake.owners import Owner, Owners
from usage.intake.rules import CHANNEL_MEASURES
from usage.metering.kinds import kind_of
from usage.models import ReportedFigure


@dataclass(frozen=True, kw_only=True)
class FigureRow:
    """A valid row of totals, which has a `meter`, or of a channel report."""

    line: int
    place: str  # How a refusal names the row.
    owner: Owner
    day: date | None
    month: date | None  # Used if there is no `day`.
    quantities: dict[str, int | None]  # By ReportedFigure.Measure. A blank cell is None.
    meter: Meter | None = None
    channel: str = ""
    other_cells: str = ""  # Its further columns, like a campaign, as one text to compare by.


@dataclass(frozen=True)
class _Figure:
    owner: Owner
    unsaved: ReportedFigure
    line: int
    other_cells: set[str]  # Those of each row that has been added into it.


def figure_rows(rows: CheckedRows, owners: Owners) -> list[FigureRow]:
    """The rows of a checked file of totals or channel figures."""
    is_totals = rows.mapping.layout is TOTALS
    subject = "meter" if is_totals else "channel"
    measures = [ReportedFigure.Measure.TOTAL.value] if is_totals else CHANNEL_MEASURES
    meters = Meter.objects.in_bulk(field_name="code")
    values = rows.workspace.run(
        f"""
        SELECT line, organization, app, date, month, coalesce({subject}, ''), properties::VARCHAR,
            {", ".join(measures)}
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
            other_cells=other_cells,
        )
        for line, organization, app, day, month, name, other_cells, *quantities in values
    ]


def build_figures(rows: Iterable[FigureRow], today: date) -> list[tuple[Owner, ReportedFigure]]:
    """Rows that split one figure by a further column, such as a campaign, are added up.

    Any other two rows for the same app, meter or channel, and day are refused.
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


def _figures_in(row: FigureRow, today: date) -> list[ReportedFigure]:
    """A row for the running month covers its days up to today."""
    if row.day:
        first = last = row.day
    else:
        assert row.month
        first = row.month
        last = max(first, min(month_end(first), today))
    return [
        ReportedFigure(
            month=month_of(first),
            measure=measure,
            meter=row.meter,
            channel=row.channel,
            first_day=first.day,
            last_day=last.day,
            quantity=quantity,
        )
        for measure, quantity in row.quantities.items()
        if quantity is not None
    ]


def _add_to(earlier: _Figure, new: ReportedFigure, row: FigureRow) -> None:
    old = earlier.unsaved
    can_be_added = (
        (row.meter is None or kind_of(row.meter).is_additive)
        and (new.first_day, new.last_day) == (old.first_day, old.last_day)
        and row.other_cells not in earlier.other_cells
        and old.quantity + new.quantity <= MAX_INTEGER
    )
    if not can_be_added:
        subject = "meter" if row.meter else "channel"
        raise Refusal("figure_repeated", place=row.place, line=earlier.line, subject=subject)
    old.quantity += new.quantity
    earlier.other_cells.add(row.other_cells)
