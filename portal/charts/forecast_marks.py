"""The forecast on the chart of periods."""

from collections.abc import Iterator, Sequence

from common.formats import short_day
from common.quantities import Quantity
from portal.charts.hover import forecast_lines
from portal.charts.style import VIOLET, Trace, scatter
from usage.reporting.forecast import Forecast, PeriodForecast
from usage.reporting.rows import ReportRow

MARKERS_PER_AXIS = 30  # About how many markers would fit above one another on the y axis.


def forecast_marks(
    periods: Sequence[ReportRow], forecast: Forecast, highest: Quantity, *, annual: bool
) -> Iterator[Trace]:
    """The forecast's traces: hollow, dotted and violet, so that they cannot be taken for usage."""
    positions = {row.period: x for x, row in enumerate(periods)}
    points = [point for point in forecast.periods if point.period in positions]
    hovers = [_hover(point) for point in points]
    if annual and points:
        # The first marker is left out where it would cover the running month's own point.
        gap = points[0].expected - periods[positions[points[0].period]].cumulative
        if gap * MARKERS_PER_AXIS < highest:
            hovers[0] = ""
    if not any(hovers):
        return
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
        marker={
            "size": [9 if hover else 0 for hover in hovers],
            "color": "white",
            "opacity": 1,
            "line": {"color": VIOLET, "width": 2},
        },
        hovertext=hovers,
        hoverinfo=["text" if hover else "skip" for hover in hovers],
    )


def _hover(point: PeriodForecast) -> str:
    heading = f"<b>Forecast for {short_day(point.period.end)}</b>"
    return "<br>".join([heading, *forecast_lines(point)])
