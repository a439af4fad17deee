"""Report rows as a Plotly figure.

The x axis has the periods at 0, 1, 2 and so on. A browser would move dates to its own time zone.
Figures are plain dicts, because Plotly's classes would double a page's time. Tests validate the
dicts with those classes.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from html import escape
from typing import Any

from common.formats import compact, number, short_day
from common.quantities import Quantity
from portal.charts.cumulative_line import cumulative_lines
from portal.charts.forecast_marks import forecast_marks
from portal.charts.hover import period_hover
from portal.charts.style import (
    APP_COLORS,
    GREY,
    LIMIT_LINE,
    PALE_BLUE,
    PALE_GREY,
    RED,
    Trace,
    bar,
    layout,
    overage_resumes_line,
    scatter,
)
from usage.reporting.forecast import Forecast
from usage.reporting.rows import ReportRow

LABEL_ROWS = 3  # Amendments' labels take turns on this many lines above the bars.


def usage_chart(
    periods: Sequence[ReportRow],
    today: date,
    *,
    annual: bool,
    by_app: bool,
    forecast: Forecast | None,
    amended_on: Sequence[date],
) -> dict[str, Any]:
    """The chart of usage by period. Future periods are on the axis, and show only their limit."""
    rows = [row.on(today) for row in periods if row.period.start <= today]
    highest = _highest(periods, forecast)
    traces: list[Trace] = []
    if not annual:
        traces += _previous_contract_bars(rows)
    traces += _app_bars(rows, today, annual) if by_app else _total_bars(rows, today, annual)
    if forecast and forecast.end.high > rows[-1].cumulative:
        # Before the cumulative line, so that it is drawn beneath.
        traces += forecast_marks(periods, forecast, highest, annual=annual)
    traces += cumulative_lines(rows) if annual else _overage_labels(rows)
    traces += _limit_lines(periods)
    marks = _amendment_marks(periods, amended_on)
    label_rows = min(len(marks["annotations"]), LABEL_ROWS)
    with_room_for_labels = highest + highest * label_rows // 12
    return {"data": traces, "layout": layout(_ticks(periods), with_room_for_labels) | marks}


def _fill(color: str, rows: Iterable[ReportRow], today: date) -> dict[str, object]:
    """The colour of some bars. The running period's bar is striped."""
    stripes = ["/" if today in row.period else "" for row in rows]
    return {"color": color, "pattern": {"shape": stripes, "solidity": 0.6, "bgcolor": "white"}}


def _total_bars(rows: list[ReportRow], today: date, annual: bool) -> Iterator[Trace]:
    over = {} if annual else {x: row for x, row in enumerate(rows) if row.is_red}
    within = {x: row for x, row in enumerate(rows) if x not in over}
    usual = PALE_BLUE if annual else APP_COLORS[0]
    for name, bars, color in (("Monthly usage", within, usual), ("Over the limit", over, RED)):
        if bars:
            yield bar(
                name=name,
                x=list(bars),
                y=[row.usage for row in bars.values()],
                marker=_fill(color, bars.values(), today),
                hovertext=[period_hover(row, annual) for row in bars.values()],
                hoverinfo="text",
            )


def _previous_contract_bars(rows: list[ReportRow]) -> Iterator[Trace]:
    """In a month that two contracts share, the earlier one's usage goes under this one's bar."""
    if earlier := {x: row.usage_before for x, row in enumerate(rows) if row.usage_before}:
        yield bar(
            name="Under the previous contract",
            x=list(earlier),
            y=list(earlier.values()),
            marker={"color": PALE_GREY},
            hovertext=[f"Under the previous contract: {number(n)}" for n in earlier.values()],
            hoverinfo="text",
        )


def _usage_by_app(rows: list[ReportRow]) -> list[tuple[str, list[Quantity]]]:
    """Each app's name and its usage in each row, largest first, with no more apps than colours."""
    # This avoids `ReportRow.by_app`, which builds a pair for every app in every row.
    by_row = [row.counted.by_app(row.meter, row.period) for row in rows]
    apps = []
    for app in rows[0].counted.apps if rows else []:
        usage = [figures.get(app.id, 0) for figures in by_row]
        if any(usage):
            apps.append((escape(app.name, quote=False), usage))  # Plotly reads names as HTML.
    apps.sort(key=lambda pair: -sum(pair[1]))
    if len(apps) <= len(APP_COLORS):
        return apps
    largest = apps[: len(APP_COLORS) - 1]
    others = [usage for _, usage in apps[len(largest) :]]
    summed = [sum(period) for period in zip(*others, strict=True)]
    return [*largest, (f"{len(others)} other apps", summed)]


def _app_bars(rows: list[ReportRow], today: date, annual: bool) -> Iterator[Trace]:
    for (name, usage), color in zip(_usage_by_app(rows), APP_COLORS, strict=False):
        yield bar(
            name=name,
            legendgroup="apps",
            x=list(range(len(rows))),
            y=usage,
            marker=_fill(color, rows, today),
            hovertext=[
                period_hover(row, annual, f"{name}: {number(own)}")
                for row, own in zip(rows, usage, strict=True)
            ],
            hoverinfo="text",
        )


def _overage_labels(rows: list[ReportRow]) -> Iterator[Trace]:
    if over := {x: row for x, row in enumerate(rows) if row.is_red}:
        yield scatter(
            name="Overage",
            x=list(over),
            y=[row.cumulative for row in over.values()],
            text=[f"+{number(row.overage)}" for row in over.values()],
            mode="text",
            textposition="top center",
            textfont={"color": RED, "size": 11, "weight": 600},
            cliponaxis=False,
            showlegend=False,
            hoverinfo="skip",
        )


def _position(x: int, row: ReportRow, day: date) -> float:
    """Where a day of the period at `x` begins on the axis."""
    return x - 0.5 + (day - row.period.start).days / row.period.days


def _limit_lines(periods: Sequence[ReportRow]) -> Iterator[Trace]:
    steps = [(x, row, step) for x, row in enumerate(periods) for step in row.steps]
    starts = [_position(x, row, step.period.start) for x, row, step in steps]
    limits = [step.limit for _, _, step in steps]
    edges = [*starts, len(periods) - 0.5]
    yield scatter(
        name=f"Usage limit {compact(limits[0])}" if len(set(limits)) == 1 else "Usage limit",
        x=edges,
        y=[*limits, limits[-1]],
        mode="lines",
        line=LIMIT_LINE,
        hoverinfo="skip",
    )
    resumes = [step.closing.overage_starts_after for _, _, step in steps]
    yield from overage_resumes_line(edges, limits, resumes)


def _amendment_marks(periods: Sequence[ReportRow], amended_on: Sequence[date]) -> dict[str, Any]:
    """The part of a layout that draws a labelled line on the day of each amendment."""
    shapes: list[dict[str, Any]] = []
    annotations: list[dict[str, Any]] = []
    for day in amended_on:
        for x, row in enumerate(periods):
            if day in row.period:
                at = _position(x, row, day)
                line = {"color": GREY, "width": 1, "dash": "dot"}
                shapes.append(
                    {
                        "type": "line",
                        "x0": at,
                        "x1": at,
                        "y0": 0,
                        "y1": 1,
                        "yref": "paper",
                        "line": line,
                    }
                )
                annotations.append(
                    {
                        "text": f"Amended {short_day(day)}",
                        "x": at,
                        "xanchor": "right" if at > len(periods) / 3 else "left",
                        "y": 1,
                        "yref": "paper",
                        "yanchor": "top",
                        "yshift": -14 * (len(annotations) % LABEL_ROWS),  # Near ones would overlap.
                        "showarrow": False,
                        "font": {"size": 11},
                    }
                )
    return {"shapes": shapes, "annotations": annotations}


def _ticks(periods: Sequence[ReportRow]) -> list[str]:
    ticks = []
    for x, row in enumerate(periods):
        start = row.period.start
        is_new_year = x == 0 or start.year != periods[x - 1].period.start.year
        ticks.append(f"{start:%b}<br>{start.year}" if is_new_year else f"{start:%b}")
    return ticks


def _highest(periods: Sequence[ReportRow], forecast: Forecast | None) -> Quantity:
    drawn = (max(row.standing.overage_starts_after, row.cumulative, row.usage) for row in periods)
    return max(*drawn, forecast.end.high if forecast else 0)
