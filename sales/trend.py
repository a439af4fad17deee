"""The portfolio's small chart of twelve months, as the paths of an SVG image."""

from collections.abc import Sequence
from typing import NamedTuple

from common.formats import number
from common.quantities import Quantity
from plans.models import Meter

TREND_MONTHS = 12
HEIGHT = 24
BAR_WIDTH = 5


class Trend(NamedTuple):
    description: str
    past_bars: str
    running_bar: str


def draw_trend(meter: Meter, figures: Sequence[Quantity]) -> Trend | None:
    """Draws monthly figures, of which the last is the running month's. None if all are zero."""
    highest = max(figures)
    if not highest:
        return None
    bars = []
    for position, figure in enumerate(figures):
        height = max(round(HEIGHT * figure / highest), 1)
        bars.append(f"M{position * (BAR_WIDTH + 1)} {HEIGHT}v-{height}h{BAR_WIDTH}v{height}z")
    description = f"{meter} in the last {TREND_MONTHS} months: {'; '.join(map(number, figures))}"
    return Trend(description, "".join(bars[:-1]), bars[-1])
