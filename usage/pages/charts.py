"""Report rows as a Plotly figure.

Periods stand at 0, 1, 2 and so on, not at dates, which a browser would move to its own zone.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from html import escape
from itertools import groupby
from typing import Any

import plotly.graph_objects as go
from plotly.basedatatypes import BaseTraceType as Trace

from common.formats import compact, number
from usage.reporting.report import Row

BLUE, PALE_BLUE, RED = "#2450d8", "#a9bdf7", "#d92d20"
INK, GREY, PALE_GREY, GRID = "#1a2232", "#5d6980", "#d5dae3", "#ebeef3"
# No red: it means overage alone. The last is for the apps that are grouped together.
APP_COLORS = [
    *("#5b82ee", "#2bb3a3", "#f2b33d", "#9a7be0", "#7cc4f2"),
    *("#86b94b", "#33508f", "#b08b62", "#aab2c0"),
]
NO_LEGEND = {"showlegend": False, "hoverinfo": "skip"}


def usage_chart(
    periods: Sequence[Row], today: date, *, annual: bool, by_app: bool
) -> dict[str, Any]:
    """Periods still to come keep their place on the axis, and show their limit alone."""
    rows = [row for row in periods if row.period.start <= today]
    traces = [
        *([] if annual else _carried_bars(rows)),
        *(_app_bars(rows, annual) if by_app else _total_bars(rows, today, annual)),
        *(_cumulative_lines(rows) if annual else _overage_labels(rows)),
        _limit_line(periods),
    ]
    figure: dict[str, Any] = go.Figure(traces, _layout(periods)).to_plotly_json()
    return figure


def _hover(row: Row, annual: bool, *first: str) -> str:
    lines = [f"<b>{row.period}</b>", *first, f"Usage: {number(row.usage)}"]
    if annual or row.carried:
        lines.append(f"Cumulative usage: {number(row.cumulative)}")
    lines.append(f"Overage: {f'+{number(row.overage)}' if row.overage else 'none'}")
    if row.left_out:
        lines.append("This opening part-month is not in cumulative usage.")
    return "<br>".join(lines)


def _bars(
    name: str, rows: dict[int, Row], color: str, today: date, annual: bool
) -> Iterator[Trace]:
    if not rows:
        return
    running = ["/" if today in row.period else "" for row in rows.values()]
    yield go.Bar(
        name=name,
        x=list(rows),
        y=[row.usage for row in rows.values()],
        marker={"color": color, "pattern": {"shape": running, "solidity": 0.6, "bgcolor": "white"}},
        hovertext=[_hover(row, annual) for row in rows.values()],
        hoverinfo="text",
    )


def _total_bars(rows: list[Row], today: date, annual: bool) -> Iterator[Trace]:
    over = {} if annual else {x: row for x, row in enumerate(rows) if row.overage}
    within = {x: row for x, row in enumerate(rows) if x not in over}
    yield from _bars("Monthly usage", within, PALE_BLUE if annual else APP_COLORS[0], today, annual)
    yield from _bars("Over the limit", over, RED, today, annual)


def _carried_bars(rows: list[Row]) -> Iterator[Trace]:
    if carried := {x: row.carried for x, row in enumerate(rows) if row.carried}:
        yield go.Bar(
            name="Under the previous contract",
            x=list(carried),
            y=list(carried.values()),
            marker_color=PALE_GREY,
            hovertext=[f"Under the previous contract: {number(n)}" for n in carried.values()],
            hoverinfo="text",
        )


def _app_bars(rows: list[Row], annual: bool) -> Iterator[Trace]:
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
        yield go.Bar(
            name=name,
            x=list(range(len(rows))),
            y=usage,
            marker_color=color,
            hovertext=[
                _hover(row, annual, f"{name}: {number(own)}")
                for row, own in zip(rows, usage, strict=True)
            ],
            hoverinfo="text",
        )


def _overage_labels(rows: list[Row]) -> Iterator[Trace]:
    if over := {x: row for x, row in enumerate(rows) if row.overage}:
        yield go.Scatter(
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


def _cumulative_lines(rows: list[Row]) -> Iterator[Trace]:
    """Each contract year has a line of its own: blue, then red from the period that passes."""
    named = set()
    for _, year in groupby(enumerate(rows), lambda pair: pair[1].bucket):
        points = dict(year)
        over = [x for x, row in points.items() if row.overage]
        within = [x for x in points if x not in over]
        styles = [("Cumulative", within + over[:1], BLUE, "circle", 6)] if within else []
        styles += [("Over the limit", over, RED, "diamond", 10)] if over else []
        for name, xs, color, symbol, size in styles:
            yield go.Scatter(
                name=name,
                legendgroup=name,
                showlegend=name not in named,
                x=xs,
                y=[points[x].cumulative for x in xs],
                mode="lines+markers",
                line={"color": color, "width": 2.5},
                marker={"symbol": symbol, "size": size},
                cliponaxis=False,
                hovertext=[_hover(points[x], annual=True) for x in xs],
                hoverinfo="text",
            )
            named.add(name)


def _limit_line(periods: Sequence[Row]) -> Trace:
    limits = [row.limit for row in periods]
    return go.Scatter(
        name=f"Usage limit {compact(limits[0])}" if len(set(limits)) == 1 else "Usage limit",
        x=[x - 0.5 for x in range(len(limits) + 1)],
        y=[*limits, limits[-1]],
        mode="lines",
        line={"color": GREY, "width": 1.5, "dash": "6px,5px", "shape": "hv"},
        hoverinfo="skip",
    )


def _layout(periods: Sequence[Row]) -> go.Layout:
    years = [row.period.start.year for row in periods]
    ticks = [
        f"{row.period.start:%b}" + (f"<br>{years[x]}" if years[x] not in years[:x] else "")
        for x, row in enumerate(periods)
    ]
    highest = max(max(row.limit, row.cumulative, row.usage) for row in periods)
    return go.Layout(
        template={},
        font={"family": "Inter, system-ui, sans-serif", "size": 12, "color": GREY},
        margin={"l": 8, "r": 4, "t": 8, "b": 40},
        barmode="stack",
        bargap=0.45 if len(periods) > 3 else 0.75,
        dragmode=False,
        hovermode="closest",
        hoverlabel={
            "bgcolor": "white",
            "bordercolor": PALE_GREY,
            "font_color": INK,
            "align": "left",
        },
        showlegend=True,
        legend={
            "orientation": "h",
            "x": 1,
            "xanchor": "right",
            "y": 1.02,
            "yanchor": "bottom",
            "traceorder": "normal",
            "itemclick": False,
            "itemdoubleclick": False,
        },
        xaxis={
            "tickvals": list(range(len(periods))),
            "ticktext": ticks,
            "tickangle": 0,
            "range": [-0.5, len(periods) - 0.5],
            "showgrid": False,
            "zeroline": False,
            "fixedrange": True,
        },
        yaxis={
            "range": [0, highest * 1.12 or 1],
            "gridcolor": GRID,
            "zerolinecolor": PALE_GREY,
            "fixedrange": True,
            "automargin": True,
            "ticklabelstandoff": 6,
            "separatethousands": True,
            "dtick": 1 if highest < 6 else None,
        },
    )
