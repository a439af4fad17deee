"""Plotly figures with a day at each place on the x axis."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from common.formats import number, short_day
from common.quantities import Quantity
from portal.charts.hover import forecast_lines, overage_line
from portal.charts.style import (
    APP_COLORS,
    BLUE,
    FORECAST_RANGE,
    LIMIT_LINE,
    RED,
    VIOLET,
    Trace,
    bar,
    layout,
    overage_resumes_line,
    scatter,
)
from usage.reporting.rows import ReportRow
from usage.reporting.running_days import RunningDay

LONGEST_MONTH = 31


def period_days_chart(row: ReportRow) -> dict[str, Any]:
    bars = bar(
        y=row.days,
        marker={"color": APP_COLORS[0]},
        hovertext=[f"<b>{short_day(day)}</b><br>{number(usage)}" for day, usage in row.by_day],
        hoverinfo="text",
        showlegend=False,
    )
    ticks = [str(day) for day in row.period.day_numbers]
    ticks[0] += f"<br>{row.period.start:%b}"
    return {"data": [bars], "layout": layout(ticks, max(row.days))}


def running_days_chart(days: Sequence[RunningDay], name_before: str) -> dict[str, Any]:
    """Usage by Day's chart. `name_before` labels the previous bucket's line: "Last month"."""
    traces = [*_forecast_traces(days)]
    if days[-1].so_far_before:
        earlier = [day.so_far_before or None for day in days]  # No line before its first usage.
        line = {"color": APP_COLORS[-1], "width": 1.5}
        traces.append(_line(name_before, y=earlier, line=line))
    limits, resumes = [day.limit for day in days], [day.overage_starts_after for day in days]
    traces.append(_line("Usage limit", y=limits, line=LIMIT_LINE))
    traces += overage_resumes_line([*range(len(days)), len(days) - 0.5], limits, resumes)
    traces += _usage_traces(days)
    # One unseen series holds the hover text, so that a day's figures are all shown together.
    traces.append(
        scatter(
            y=[day.so_far or (day.forecast.expected if day.forecast else 0) for day in days],
            mode="markers",
            marker={"opacity": 0},
            showlegend=False,
            hovertext=[_hover(day, name_before) for day in days],
            hoverinfo="text",
        )
    )
    highs = [day.forecast.high for day in days if day.forecast]
    highest = max(*resumes, *highs, *(max(day.so_far or 0, day.so_far_before) for day in days))
    return {"data": traces, "layout": _days_layout(_ticks(days), highest)}


def _line(name: str, **properties: object) -> Trace:
    return scatter(**{"name": name, "mode": "lines", "hoverinfo": "skip", **properties})


def _usage_traces(days: Sequence[RunningDay]) -> Iterator[Trace]:
    so_far = [day.so_far for day in days if day.so_far is not None]
    marker = {"size": [0] * (len(so_far) - 1) + [8], "opacity": 1, "line": {"width": 0}}
    yield _line(
        "Usage so far",
        y=so_far,
        mode="lines+markers",
        marker=marker,
        line={"color": BLUE, "width": 2.5},
    )
    if any(day.is_over for day in days):
        # A diamond ends each run of days that are over, so that a run of one day shows too.
        is_over = [*(day.is_over for day in days), False]
        sizes = [11 if today and not tomorrow else 0 for today, tomorrow in pairwise(is_over)]
        yield _line(
            "Over the limit",
            y=[day.so_far if day.is_over else None for day in days],
            mode="lines+markers",
            marker=marker | {"symbol": "diamond", "size": sizes},
            line={"color": RED, "width": 3},
        )


def _forecast_traces(days: Sequence[RunningDay]) -> Iterator[Trace]:
    points = {x: day.forecast for x, day in enumerate(days) if day.forecast}
    if not points:
        return
    x, edge = list(points), {"width": 0}
    yield _line("", x=x, y=[each.low for each in points.values()], line=edge, showlegend=False)
    highs = [each.high for each in points.values()]
    yield _line("Likely range", x=x, y=highs, line=edge, fill="tonexty", fillcolor=FORECAST_RANGE)
    dotted = {"color": VIOLET, "width": 2, "dash": "dot"}
    yield _line("Forecast", x=x, y=[each.expected for each in points.values()], line=dotted)


def _hover(day: RunningDay, name_before: str) -> str:
    lines = [f"<b>{short_day(day.day)}</b>"]
    if day.so_far is not None:
        lines.append(f"Usage so far: {number(day.so_far)}")
    elif day.forecast:
        lines += forecast_lines(day.forecast)
    if day.overage:
        lines.append(overage_line(day.overage, is_over=day.is_over))
    lines.append(f"Usage limit: {number(day.limit)}")
    if day.overage_starts_after > day.limit:
        lines.append(f"Overage resumes after {number(day.overage_starts_after)}")
    if day.so_far_before:
        lines.append(f"{name_before}: {number(day.so_far_before)}")
    return "<br>".join(lines)


def _ticks(days: Sequence[RunningDay]) -> list[str]:
    """A month has a label for each day, and a year has one on each month's first day."""
    if len(days) <= LONGEST_MONTH:
        ticks = [str(each.day.day) for each in days]
        ticks[0] += f"<br>{days[0].day:%b}"
        return ticks
    return [f"{each.day:%b}" if each.day.day == 1 else "" for each in days]


def _days_layout(ticks: list[str], highest: Quantity) -> dict[str, Any]:
    days_layout = layout(ticks, highest)
    days_layout["hovermode"] = "x"
    labelled = {x: text for x, text in enumerate(ticks) if text}
    days_layout["xaxis"] |= {"tickvals": list(labelled), "ticktext": list(labelled.values())}
    days_layout["legend"]["traceorder"] = "reversed"  # Usage is drawn last, and named first.
    return days_layout
