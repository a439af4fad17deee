"""The colours, axes and kinds of series that every chart shares."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from common.quantities import Quantity

BLUE = "#2450d8"
PALE_BLUE = "#a9bdf7"
RED = "#d92d20"
VIOLET = "#6d3fc8"
INK = "#1a2232"
GREY = "#5d6980"
PALE_GREY = "#d5dae3"
FORECAST_RANGE = "rgba(109, 63, 200, 0.13)"
GRID = "#ebeef3"
# No app is red, since red means overage. The last colour is for the apps that are grouped together.
APP_COLORS = [
    "#5b82ee",
    "#2bb3a3",
    "#f2b33d",
    "#9a7be0",
    "#7cc4f2",
    "#86b94b",
    "#33508f",
    "#b08b62",
    "#aab2c0",
]
LIMIT_LINE = {"color": INK, "width": 1.25, "dash": "6px,5px", "shape": "hv"}

Trace = dict[str, Any]  # Plotly's word for one series of bars or points.


def bar(**properties: object) -> Trace:
    return dict(_for_plotly({"type": "bar", **properties}))


def scatter(**properties: object) -> Trace:
    return dict(_for_plotly({"type": "scatter", **properties}))


def overage_resumes_line(
    edges: Sequence[float], limits: Sequence[int], resumes_after: Sequence[Quantity]
) -> Iterator[Trace]:
    """A dotted line where overage resumes, wherever that is not at the limit.

    If 120 were used of 100 before a raise to 150, the 20 stay overage, and more begins after 170.
    The first limit holds from the first of the `edges` on the x axis to the second, and so on.
    """
    x: list[float | None] = []
    y: list[Quantity | None] = []
    for index, (limit, level) in enumerate(zip(limits, resumes_after, strict=True)):
        if level == limit:
            continue
        if y and (y[-1], x[-1]) == (level, edges[index]):
            x[-1] = edges[index + 1]
        else:
            x += [None, edges[index], edges[index + 1]]  # None breaks the line.
            y += [None, level, level]
    if y:
        line = {"color": INK, "width": 1.25, "dash": "2px,3px"}
        yield scatter(name="Overage resumes", x=x, y=y, mode="lines", line=line, hoverinfo="skip")


def _for_plotly(value: Any) -> Any:
    """Turns Decimals into floats for drawing. The figures in the hover text stay exact."""
    if isinstance(value, dict):
        return {key: _for_plotly(each) for key, each in value.items()}
    if isinstance(value, list):
        return [float(each) if isinstance(each, Decimal) else each for each in value]
    return value


def layout(ticks: list[str], highest: Quantity) -> dict[str, Any]:
    """A Plotly layout with these labels on the x axis, and room up to `highest` on the y axis."""
    # Without this, small counts get ticks like 0.5.
    whole_steps = {"dtick": 1} if isinstance(highest, int) and highest < 6 else {}
    return {
        "font": {"family": "Inter, system-ui, sans-serif", "size": 12, "color": GREY},
        "margin": {"l": 8, "r": 4, "t": 8, "b": 40},
        "barmode": "stack",
        "bargap": 0.45 if len(ticks) > 3 else 0.75,
        "dragmode": False,
        "hovermode": "closest",
        "hoverlabel": {
            "bgcolor": "white",
            "bordercolor": PALE_GREY,
            "font": {"color": INK},
            "align": "left",
        },
        "showlegend": True,
        "legend": {
            "orientation": "h",
            "x": 1,
            "xanchor": "right",
            "y": 1.02,
            "yanchor": "bottom",
            "traceorder": "normal",
            "itemclick": False,
            "itemdoubleclick": False,
        },
        "xaxis": {
            "tickvals": list(range(len(ticks))),
            "ticktext": ticks,
            "tickangle": 0,
            "range": [-0.5, len(ticks) - 0.5],
            "showgrid": False,
            "zeroline": False,
            "fixedrange": True,
        },
        "yaxis": {
            "range": [0, float(highest) * 1.12 or 1],
            "gridcolor": GRID,
            "zerolinecolor": PALE_GREY,
            "fixedrange": True,
            "automargin": True,
            "ticklabelstandoff": 6,
            "separatethousands": True,
            **whole_steps,
        },
    }
