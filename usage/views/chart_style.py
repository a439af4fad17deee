"""The colours and axes that every chart shares."""

from typing import Any

from common.quantities import Quantity

BLUE = "#2450d8"
PALE_BLUE = "#a9bdf7"
RED = "#d92d20"
VIOLET = "#6d3fc8"
INK = "#1a2232"
GREY = "#5d6980"
PALE_GREY = "#d5dae3"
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


def layout(ticks: list[str], highest: Quantity) -> dict[str, Any]:
    """A Plotly layout with these labels on the x axis, and room up to `highest` on the y axis."""
    whole_steps = (
        {"dtick": 1} if isinstance(highest, int) and highest < 6 else {}
    )  # Or small counts get ticks like 0.5.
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
