"""Turning staged totals and channel reports into rows of ReportedFigure."""

from dataclasses import dataclass
from datetime import date

from common.dates import month_end, month_of
from common.errors import Refusal
from common.tables.base import Table
from common.workspace import Workspace
from contracts.fields import LARGEST
from plans.models import Meter
from usage.intake.layouts import CHANNEL_MEASURES, TOTALS, Layout
from usage.intake.owners import Owner, Owners
from usage.models import ReportedFigure


@dataclass(frozen=True)
class Figure:
    owner: Owner
    unsaved: ReportedFigure
    line: int
    breakdowns: set[str]  # What the file's other columns say, in each row that was added in.


def read_figures(
    workspace: Workspace, file: Table, layout: Layout, owners: Owners, today: date
) -> list[Figure]:
    """Rows that split one figure by a further column, such as a campaign, are added up."""
    meters = {meter.code: meter for meter in Meter.objects.all()}
    subject, measures = (
        ("meter", ("quantity",)) if layout is TOTALS else ("channel", CHANNEL_MEASURES)
    )
    rows = workspace.run(f"""
        SELECT line, organization, app, date, month, coalesce({subject}, ''), properties::VARCHAR,
            {", ".join(measures)}
        FROM staged ORDER BY line
    """)
    figures: list[Figure] = []
    covering: dict[tuple[object, ...], Figure] = {}
    for line, organization, app, day, month, name, breakdown, *quantities in rows:
        owner = owners.of(organization, app)
        first, last = (day, day) if day else (month, max(month, min(month_end(month), today)))
        for measure, quantity in zip(measures, quantities, strict=True):
            if quantity is None:
                continue
            new = ReportedFigure(
                month=month_of(first),
                measure=measure,
                first_day=first.day,
                last_day=last.day,
                quantity=quantity,
                **{subject: meters[name] if layout is TOTALS else name},
            )
            keys = [(owner, name, measure, new.month, n) for n in range(first.day, last.day + 1)]
            if earlier := next(filter(None, map(covering.get, keys)), None):
                if not _add(new, breakdown, to=earlier):
                    raise Refusal(
                        f"{file.place(line)}: Line {earlier.line} has a figure for the same app, "
                        f"{subject} and days. Nothing was stored. Keep one row for them."
                    )
            else:
                figures.append(Figure(owner, new, line, {breakdown}))
                covering |= dict.fromkeys(keys, figures[-1])
    return figures


def _add(new: ReportedFigure, breakdown: str, to: Figure) -> bool:
    old = to.unsaved
    addable = (
        (new.meter is None or new.meter.is_additive)
        and (new.first_day, new.last_day) == (old.first_day, old.last_day)
        and breakdown not in to.breakdowns
        and old.quantity + new.quantity <= LARGEST
    )
    if addable:
        old.quantity += new.quantity
        to.breakdowns.add(breakdown)
    return addable
