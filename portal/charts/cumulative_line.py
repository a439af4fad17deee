"""The line of a yearly limit's cumulative usage, which is red where the report's rows are."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from portal.charts.hover import period_hover
from portal.charts.style import BLUE, RED, Trace, scatter
from usage.reporting.rows import ReportRow


class Point(NamedTuple):
    x: float
    y: float
    hover: str = ""  # Blank where the line only changes colour.


class LinePart(NamedTuple):
    is_red: bool
    points: list[Point]


def cumulative_lines(rows: Sequence[ReportRow]) -> Iterator[Trace]:
    """Each contract year has a line of its own."""
    in_legend = set()
    for _, year in groupby(enumerate(rows), lambda pair: pair[1].bucket):
        for is_red, points in _parts(list(year)):
            name = "Over the limit" if is_red else "Cumulative"
            color, symbol, size = (RED, "diamond", 10) if is_red else (BLUE, "circle", 6)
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
                hoverinfo=["text" if point.hover else "skip" for point in points],
            )
            in_legend.add(name)


def _parts(year: list[tuple[int, ReportRow]]) -> list[LinePart]:
    """Cuts a year's line into red and blue parts. The line into a point has the point's colour."""
    points = [Point(x, float(row.cumulative), period_hover(row, True)) for x, row in year]
    parts = [LinePart(year[0][1].is_red, points[:1])]

    def draw_to(point: Point, *, is_red: bool) -> None:
        if is_red != parts[-1].is_red:
            parts.append(LinePart(is_red, [parts[-1].points[-1]._replace(hover="")]))
        parts[-1].points.append(point)

    for (before, point), (_, row) in zip(pairwise(points), year[1:], strict=True):
        if crossing := _crossing(before, point, row):
            draw_to(crossing, is_red=False)
        draw_to(point, is_red=row.is_red)
    return parts


def _crossing(before: Point, after: Point, row: ReportRow) -> Point | None:
    """Where overage begins between two points. None if it had begun already, or does not."""
    step = next((step for step in row.steps if step.new_overage), None)
    if step is None:
        return None
    y = float(step.opening.overage_starts_after)
    if not before.y < y < after.y:
        return None
    return Point(before.x + (y - before.y) / (after.y - before.y), y)
