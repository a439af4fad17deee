"""Report rows as a Plotly figure.

The x axis has the periods at 0, 1, 2 and so on. A browser would move dates to its own time zone.
Figures are plain dicts, because Plotly's classes would double a page's time. Tests validate the
dicts with those classes.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from html import escape
from itertools import groupby
from typing import Any, NamedTuple

from common.formats import compact, number, short_day
from common.quantities import Quantity
from usage.reporting.forecast import Forecast
from usage.reporting.rows import ReportRow
from usage.views.chart_style import (
    APP_COLORS,
    BLUE,
    GREY,
    LIMIT_LINE,
    PALE_BLUE,
    PALE_GREY,
    RED,
    VIOLET,
    Trace,
    bar,
    layout,
    scatter,
)


class ChartPoint(NamedTuple):
    x: float
    y: float
    hover: str  # Blank where a line crosses the limit between two periods.


def usage_chart(
    periods: Sequence[ReportRow],
    today: date,
    *,
    annual: bool,
    by_app: bool,
    forecast: Forecast | None,
    amended_on: Sequence[date],
) -> dict[str, Any]:
    """Periods still to come keep their place on the axis, and show their limit alone."""
    rows = [row for row in periods if row.period.start <= today]
    traces: list[Trace] = []
    if not annual:
        traces += _previous_contract_bars(rows)
    traces += _app_bars(rows, today, annual) if by_app else _total_bars(rows, today, annual)
    traces += _cumulative_lines(rows, today) if annual else _overage_labels(rows)
    if forecast and forecast.end.high > rows[-1].cumulative:
        traces += _forecast_marks(periods, forecast)
    traces.append(_limit_line(periods))
    marks = _amendment_marks(periods, amended_on)
    return {"data": traces, "layout": _periods_layout(periods, forecast) | marks}


def _hover(row: ReportRow, annual: bool, *app_line: str) -> str:
    lines = [f"<b>{row.period}</b>", *app_line, f"Usage: {number(row.usage)}"]
    if annual or row.usage_before:
        lines.append(f"Cumulative usage: {number(row.cumulative)}")
    lines.append(f"Overage: +{number(row.overage)}" if row.overage else "Overage: none")
    if row.left_out:
        lines.append("This opening part-month is not in cumulative usage.")
    return "<br>".join(lines)


def _fill(color: str, rows: Iterable[ReportRow], today: date) -> dict[str, object]:
    """The colour of some bars. The running period's bar is striped."""
    stripes = ["/" if today in row.period else "" for row in rows]
    return {"color": color, "pattern": {"shape": stripes, "solidity": 0.6, "bgcolor": "white"}}


def _total_bars(rows: list[ReportRow], today: date, annual: bool) -> Iterator[Trace]:
    over = {} if annual else {x: row for x, row in enumerate(rows) if row.overage}
    within = {x: row for x, row in enumerate(rows) if x not in over}
    usual = PALE_BLUE if annual else APP_COLORS[0]
    for name, bars, color in (("Monthly usage", within, usual), ("Over the limit", over, RED)):
        if bars:
            yield bar(
                name=name,
                x=list(bars),
                y=[row.usage for row in bars.values()],
                marker=_fill(color, bars.values(), today),
                hovertext=[_hover(row, annual) for row in bars.values()],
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
            x=list(range(len(rows))),
            y=usage,
            marker=_fill(color, rows, today),
            hovertext=[
                _hover(row, annual, f"{name}: {number(own)}")
                for row, own in zip(rows, usage, strict=True)
            ],
            hoverinfo="text",
        )


def _overage_labels(rows: list[ReportRow]) -> Iterator[Trace]:
    if over := {x: row for x, row in enumerate(rows) if row.overage}:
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


def _cumulative_lines(rows: list[ReportRow], today: date) -> Iterator[Trace]:
    """Each contract year has a line of its own, which is red while it is above the limit."""
    in_legend = set()
    limits_by_now = [row.on(today) if today in row.period else row for row in rows]
    for _, year in groupby(enumerate(limits_by_now), lambda pair: pair[1].bucket):
        for is_above, points in _line_parts(list(year)):
            name = "Over the limit" if is_above else "Cumulative"
            color, symbol, size = (RED, "diamond", 10) if is_above else (BLUE, "circle", 6)
            yield scatter(
                name=name,
                showlegend=name not in in_legend,
                x=[point.x for point in points],
                y=[point.y for point in points],
                mode="lines+markers",
                line={"color": color, "width": 2.5},
                marker={
                    "size": [size if point.hover else 0 for point in points],
                    "symbol": symbol,
                    "opacity": 1,
                    "line": {"width": 0},
                },
                cliponaxis=False,
                hovertext=[point.hover for point in points],
                hoverinfo=["text" if point.hover else "none" for point in points],
            )
            in_legend.add(name)


def _line_parts(year: list[tuple[int, ReportRow]]) -> list[tuple[bool, list[ChartPoint]]]:
    """Cuts a cumulative line where it crosses the limit, and says which parts are above it."""
    parts: list[tuple[bool, list[ChartPoint]]] = []
    for x, row in year:
        is_above = row.cumulative > row.limit
        if not parts:
            parts.append((is_above, []))
        elif is_above != parts[-1][0]:
            crossing = _crossing(parts[-1][1][-1], x, row)
            parts[-1][1].append(crossing)
            parts.append((is_above, [crossing]))
        parts[-1][1].append(ChartPoint(x, float(row.cumulative), _hover(row, True)))
    return parts


def _crossing(before: ChartPoint, x: int, row: ReportRow) -> ChartPoint:
    """Where the line from the point before passes the limit, or a raised limit passes the line."""
    if row.cumulative > row.limit:
        return ChartPoint(
            before.x + (row.limit - before.y) / (float(row.cumulative) - before.y), row.limit, ""
        )
    raised = next(step for step in row.steps if step.limit == row.limit)
    at = min(_position(x, row, raised.period.start), x)
    return ChartPoint(at, before.y + (at - before.x) * (float(row.cumulative) - before.y), "")


def _position(x: int, row: ReportRow, day: date) -> float:
    """Where a day of the period at `x` begins on the axis."""
    return x - 0.5 + (day - row.period.start).days / row.period.days


def _forecast_marks(periods: Sequence[ReportRow], forecast: Forecast) -> Iterator[Trace]:
    """The forecast is hollow, dotted and violet, so that it cannot be taken for usage."""
    positions = {row.period: x for x, row in enumerate(periods)}
    points = [point for point in forecast.periods if point.period in positions]
    yield scatter(
        name="Forecast",
        x=[positions[point.period] for point in points],
        y=[point.expected for point in points],
        error_y={
            "array": [point.high - point.expected for point in points],
            "arrayminus": [point.expected - point.low for point in points],
            "color": VIOLET,
            "thickness": 1.25,
            "width": 5,
        },
        mode="lines+markers",
        line={"color": VIOLET, "width": 1.5, "dash": "dot"},
        marker={"size": 9, "color": "white", "line": {"color": VIOLET, "width": 2}},
        hovertext=[
            f"<b>Forecast for {short_day(point.period.end)}</b>"
            f"<br>Expected: {number(point.expected)}"
            f"<br>Likely {number(point.low)} to {number(point.high)}"
            for point in points
        ],
        hoverinfo="text",
    )


def _limit_line(periods: Sequence[ReportRow]) -> Trace:
    steps = [(x, row, step) for x, row in enumerate(periods) for step in row.steps]
    limits = [step.limit for _, _, step in steps]
    return scatter(
        name=f"Usage limit {compact(limits[0])}" if len(set(limits)) == 1 else "Usage limit",
        x=[*(_position(x, row, step.period.start) for x, row, step in steps), len(periods) - 0.5],
        y=[*limits, limits[-1]],
        mode="lines",
        line=LIMIT_LINE,
        hoverinfo="skip",
    )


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
                        "yshift": -14 * (len(annotations) % 3),  # Near ones would overlap.
                        "showarrow": False,
                        "font": {"size": 11},
                    }
                )
    return {"shapes": shapes, "annotations": annotations}


def _periods_layout(periods: Sequence[ReportRow], forecast: Forecast | None) -> dict[str, Any]:
    ticks = []
    for x, row in enumerate(periods):
        start = row.period.start
        is_new_year = x == 0 or start.year != periods[x - 1].period.start.year
        ticks.append(f"{start:%b}<br>{start.year}" if is_new_year else f"{start:%b}")
    highest = max(max(row.limit, row.cumulative, row.usage) for row in periods)
    return layout(ticks, max(highest, forecast.end.high if forecast else 0))
