"""Combining counts from events with ready-made figures. A month is a list of its days."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

from usage.models import ReportedFigure

Days = list[int]
Measure = ReportedFigure.Measure

NO_AD_CHANNEL = ("", "unattributed", "organic")


def growth(month_to_date: Iterable[int]) -> Days:
    return [after - before for before, after in pairwise([0, *month_to_date])]


def month_to_date(figure: ReportedFigure) -> list[int]:
    """Of a figure q over n days, the first i days hold ⌊q·i/n⌋."""
    days = figure.last_day - figure.first_day + 1
    return [figure.quantity * i // days for i in range(1, days + 1)]


def replace_days(days: Days, figures: Iterable[ReportedFigure]) -> Days:
    days = list(days)
    for figure in figures:
        days[figure.first_day - 1 : figure.last_day] = growth(month_to_date(figure))
    return days


def replace_month(length: int, figures: Iterable[ReportedFigure]) -> Days:
    """For meters whose days cannot be summed: each figure is the month to date."""
    stated: dict[int, int] = {}
    for figure in figures:
        stated |= enumerate(month_to_date(figure), start=figure.first_day)
    days = sorted(stated, reverse=True)
    lowered = dict(zip(days, accumulate((stated[day] for day in days), min), strict=True))
    return growth(accumulate((lowered.get(day, 0) for day in range(1, length + 1)), max))


def ad_channels(
    length: int,
    install_events: Iterable[tuple[str | None, int, int]],
    reports: Sequence[ReportedFigure],
    *,
    overlap: bool,
) -> dict[str, tuple[Days, Days]]:
    """Each channel's attributed installs, and the SKAN installs that go with them."""
    channels: dict[str, dict[str, Days]] = defaultdict(lambda: defaultdict(lambda: [0] * length))
    for channel, day, count in install_events:
        channels[channel or ""][Measure.ATTRIBUTED][day - 1] = count
    for report in reports:
        measures = channels[report.channel]
        measures[report.measure] = replace_days(measures[report.measure], [report])
    skan = Measure.SKAN_DEDUP if overlap else Measure.SKAN
    return {
        channel: (measures[Measure.ATTRIBUTED], measures[skan])
        for channel, measures in channels.items()
        if channel not in NO_AD_CHANNEL
    }


def combined(attributed: int, skan: int, *, overlap: bool) -> int:
    return attributed + skan if overlap else max(attributed, skan)


def channel_days(attributed: Days, skan: Days, *, overlap: bool) -> Days:
    """The two are compared over the month to date, not day by day."""
    pairs = zip(accumulate(attributed), accumulate(skan), strict=True)
    return growth(combined(*pair, overlap=overlap) for pair in pairs)
