"""Report rows as a Plotly figure.

Periods stand at 0, 1, 2 and so on, not at dates, which a browser would move to its own zone.
Plotly's own classes would double a page's time, so they check these figures in the tests instead.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from html import escape
from itertools import groupby
from typing import Any, NamedTuple

from common.dates import DAY
from common.formats import compact, number, short_day
from usage.reporting.forecast import Forecast
from usage.reporting.report import Row
from usage.views.chart_style import APP_COLORS, BLUE, INK, PALE_BLUE, PALE_GREY, RED, VIOLET, layout

Part = dict[str, Any]

_bar: Callable[..., Part] = partial(dict, type="bar")
_scatter: Callable[..., Part] = partial(dict, type="scatter")
NO_LEGEND = {"showlegend": False, "hoverinfo": "skip"}


class Point(NamedTuple):
    x: float
    y: int
    hover: str


def usage_chart(
    periods: Sequence[Row], today: date, *, annual: bool, by_app: bool, forecast: Forecast | None
) -> dict[str, Any]:
    """Periods still to come keep their place on the axis, and show their limit alone."""
    rows = [row for row in periods if row.period.start <= today]
    grows = forecast is not None and forecast.end.high > rows[-1].cumulative
    traces = [
        *([] if annual else _carried_bars(rows)),
        *(_app_bars(rows, today, annual) if by_app else _total_bars(rows, today, annual)),
        *(_cumulative_lines(rows) if annual else _overage_labels(rows)),
        *(_forecast_marks(periods, forecast) if forecast and grows else ()),
        _limit_line(periods),
    ]
    return {"data": traces, "layout": _periods_layout(periods, forecast)}


def _hover(row: Row, annual: bool, *first: str) -> str:
    lines = [f"<b>{row.period}</b>", *first, f"Usage: {number(row.usage)}"]
    if annual or row.carried:
        lines.append(f"Cumulative usage: {number(row.cumulative)}")
    lines.append(f"Overage: {f'+{number(row.overage)}' if row.overage else 'none'}")
    if row.left_out:
        lines.append("This opening part-month is not in cumulative usage.")
    return "<br>".join(lines)


def _fill(color: str, rows: Iterable[Row], today: date) -> dict[str, object]:
    stripes = ["/" if today in row.period else "" for row in rows]
    return {"color": color, "pattern": {"shape": stripes, "solidity": 0.6, "bgcolor": "white"}}


def _total_bars(rows: list[Row], today: date, annual: bool) -> Iterator[Part]:
    over = {} if annual else {x: row for x, row in enumerate(rows) if row.overage}
    within = {x: row for x, row in enumerate(rows) if x not in over}
    usual = PALE_BLUE if annual else APP_COLORS[0]
    for name, bars, color in (("Monthly usage", within, usual), ("Over the limit", over, RED)):
        if bars:
            yield _bar(
                name=name,
                x=list(bars),
                y=[row.usage for row in bars.values()],
                marker=_fill(color, bars.values(), today),
                hovertext=[_hover(row, annual) for row in bars.values()],
                hoverinfo="text",
            )


def _carried_bars(rows: list[Row]) -> Iterator[Part]:
    if carried := {x: row.carried for x, row in enumerate(rows) if row.carried}:
        yield _bar(
            name="Under the previous contract",
            x=list(carried),
            y=list(carried.values()),
            marker={"color": PALE_GREY},
            hovertext=[f"Under the previous contract: {number(n)}" for n in carried.values()],
            hoverinfo="text",
        )


def _app_bars(rows: list[Row], today: date, annual: bool) -> Iterator[Part]:
    # Plotly reads names and hover text as HTML.
    apps = [
        (escape(cells[0][0].name, quote=False), [usage for _, usage in cells])
        for cells in zip(*(row.by_app for row in rows), strict=True)
    ]
    apps = sorted((app for app in apps if any(app[1])), key=lambda app: -sum(app[1]))
    if len(apps) > len(APP_COLORS):
        rest = [usage for _, usage in apps[len(APP_COLORS) - 1 :]]
        grouped = [sum(period) for period in zip(*rest, strict=True)]
        apps[len(APP_COLORS) - 1 :] = [(f"{len(rest)} other apps", grouped)]
    for (name, usage), color in zip(apps, APP_COLORS, strict=False):
        yield _bar(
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


def _overage_labels(rows: list[Row]) -> Iterator[Part]:
    if over := {x: row for x, row in enumerate(rows) if row.overage}:
        yield _scatter(
            name="Overage",
            x=list(over),
            y=[row.cumulative for row in over.values()],
            text=[f"+{number(row.overage)}" for row in over.values()],
            mode="text",
            textposition="top center",
            textfont={"color": RED, "size": 11, "weight": 600},
            cliponaxis=False,
            **NO_LEGEND,
        )


def _cumulative_lines(rows: list[Row]) -> Iterator[Part]:
    """Each contract year has a line of its own: blue, then red from where it passes the limit."""
    named = set()
    for _, group in groupby(enumerate(rows), lambda pair: pair[1].bucket):
        year = list(group)
        within = [Point(x, row.cumulative, _hover(row, True)) for x, row in year if not row.overage]
        over = [Point(x, row.cumulative, _hover(row, True)) for x, row in year if row.overage]
        if within and over:
            before, limit = within[-1], year[0][1].limit
            crossing = Point(before.x + (limit - before.y) / (over[0].y - before.y), limit, "")
            within, over = [*within, crossing], [crossing, *over]
        for name, points, color, symbol, size in (
            ("Cumulative", within, BLUE, "circle", 6),
            ("Over the limit", over, RED, "diamond", 10),
        ):
            if points:
                yield _scatter(
                    name=name,
                    showlegend=name not in named,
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
                named.add(name)


def _forecast_marks(periods: Sequence[Row], forecast: Forecast) -> Iterator[Part]:
    """Hollow, dotted and in a colour of its own, so that it cannot pass for usage."""
    places = {row.period: x for x, row in enumerate(periods)}
    points = [point for point in forecast.points if point.period in places]
    yield _scatter(
        name="Forecast",
        x=[places[point.period] for point in points],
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


def _limit_line(periods: Sequence[Row]) -> Part:
    limits = [row.limit for row in periods]
    return _scatter(
        name=f"Usage limit {compact(limits[0])}" if len(set(limits)) == 1 else "Usage limit",
        x=[x - 0.5 for x in range(len(limits) + 1)],
        y=[*limits, limits[-1]],
        mode="lines",
        line={"color": INK, "width": 1.25, "dash": "6px,5px", "shape": "hv"},
        hoverinfo="skip",
    )


def _periods_layout(periods: Sequence[Row], forecast: Forecast | None) -> Part:
    years = [row.period.start.year for row in periods]
    ticks = [
        f"{row.period.start:%b}" + (f"<br>{years[x]}" if years[x] not in years[:x] else "")
        for x, row in enumerate(periods)
    ]
    highest = max(max(row.limit, row.cumulative, row.usage) for row in periods)
    return layout(ticks, max(highest, forecast.end.high if forecast else 0))


def days_chart(row: Row) -> dict[str, Any]:
    days = [row.period.start + n * DAY for n in range(len(row.days))]
    bars = _bar(
        y=row.days,
        marker={"color": APP_COLORS[0]},
        hovertext=[
            f"<b>{short_day(day)}</b><br>{number(n)}" for day, n in zip(days, row.days, strict=True)
        ],
        hoverinfo="text",
        showlegend=False,
    )
    ticks = [str(day.day) + (f"<br>{day:%b}" if day == days[0] else "") for day in days]
    return {"data": [bars], "layout": layout(ticks, max(row.days))}
