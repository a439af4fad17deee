"""Counting one app's month. This reads event files, and nothing from the database."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from common.dates import month_end
from plans.models import Meter
from usage.metering import arithmetic, queries
from usage.metering.arithmetic import Days
from usage.models import ReportedFigure
from usage.store.copies import StoredMonth
from usage.store.workspace import open_workspace

QUERIES = {
    Meter.Kind.SUM.value: queries.sums,
    Meter.Kind.UNIQUE.value: queries.uniques,
    Meter.Kind.INSTALLS.value: queries.installs,
}


@dataclass(frozen=True)
class Inputs:
    meters: Sequence[Meter]
    stored: StoredMonth
    reported: Sequence[ReportedFigure]
    skan_overlap: bool


def count(inputs: Inputs) -> dict[Meter, Days]:
    """Each meter's days. A meter is left out when nothing in the month speaks of it."""
    from_events = _query_events(inputs)
    counted = {meter: _days(meter, from_events.get(meter, []), inputs) for meter in inputs.meters}
    has_totals = {figure.meter_id for figure in inputs.reported}
    return {meter: days for meter, days in counted.items() if any(days) or meter.pk in has_totals}


def _query_events(inputs: Inputs) -> dict[Meter, list[Any]]:
    if not (inputs.stored.files and inputs.meters):
        return {}
    results = {}
    with open_workspace() as workspace:
        inputs.stored.load(workspace, queries.columns_for(inputs.meters))
        for meter in inputs.meters:
            query = queries.Query(meter)
            results[meter] = workspace.run(QUERIES[meter.kind](query), **query.values)
    return results


def _days(meter: Meter, rows: list[Any], inputs: Inputs) -> Days:
    length = month_end(inputs.stored.month).day
    totals = [figure for figure in inputs.reported if figure.meter_id == meter.pk]
    if totals and not meter.is_additive:
        return arithmetic.replace_month(length, totals)
    if meter.kind == Meter.Kind.INSTALLS:
        reports = [figure for figure in inputs.reported if figure.meter_id is None]
        days = arithmetic.attributed_installs(length, rows, reports, overlap=inputs.skan_overlap)
    else:
        by_day = dict(rows)
        days = [by_day.get(day, 0) for day in range(1, length + 1)]
    return arithmetic.replace_days(days, totals)
