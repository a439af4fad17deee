"""Attributed installs, worked out for each ad channel and then added up.

A channel has attributed installs, from `install` events or a channel report, and installs that
Apple's SKAN reports. With 100 attributed and 120 SKAN installs in a month, the larger counts: 120.
If the app uses SKAN Attribution Overlap, the SKAN installs that are known not to be among the
attributed ones are added instead: 100 and 30 such make 130.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate

from common.databases.sql import Sql
from common.quantities import Quantity
from contracts.periods import Period
from usage.metering.days import Days, daily_growth, replace_days
from usage.metering.event_queries import matching_events
from usage.metering.inputs import LoadedMonth, MonthInputs
from usage.metering.kinds.base import MeterKind
from usage.metering.tallies import Tally
from usage.models import ReportedFigure

Measure = ReportedFigure.Measure

NON_AD_CHANNELS = ("", "unattributed", "organic")


@dataclass(frozen=True)
class Channel:
    """One ad channel's month."""

    name: str
    attributed: Days
    skan: Days
    has_overlap: bool

    def combine(self, attributed: Quantity, skan: Quantity) -> Quantity:
        return attributed + skan if self.has_overlap else max(attributed, skan)

    def installs_until(self, day: int) -> Quantity:
        return self.combine(sum(self.attributed[:day]), sum(self.skan[:day]))

    def daily_installs(self) -> Days:
        """The two figures are compared over the month to date, never day by day."""
        return daily_growth(map(self.combine, accumulate(self.attributed), accumulate(self.skan)))


@dataclass(frozen=True)
class ChannelArithmetic:
    """A row on the Explain page: one channel's month up to the end of a period."""

    app: str
    name: str
    attributed: Quantity
    skan: Quantity
    has_overlap: bool
    earlier: Quantity  # Installs that counted before the period began.
    counted: Quantity


class InstallsKind(MeterKind):
    is_additive = True
    reads_channel_reports = True
    days_note = "A bar shows by how much the month’s figure rose that day."
    breakdown_title = "By channel"
    details_template = "usage/parts/channel_arithmetic.html"

    def fold(self, month: LoadedMonth, tally: Tally) -> None:
        installs = Sql(
            """
            SELECT coalesce(channel, '') AS name, day(time) AS day, count(*) AS figure
            FROM ($events) GROUP BY ALL
            """,
            events=matching_events(self.meter, month.events),
        )
        tally.merge(month.workspace, installs, max_names=None)  # The figure needs every channel.

    def count_days(self, inputs: MonthInputs, tally: Tally) -> Days:
        days: Days = [0] * inputs.month_length
        for channel in self._channels(inputs, tally):
            for index, installs in enumerate(channel.daily_installs()):
                days[index] += installs
        return days

    def relevant_events(self, events: Sql) -> Sql:
        matching = matching_events(self.meter, events)
        return Sql(f"FROM ($events) WHERE channel NOT IN {NON_AD_CHANNELS}", events=matching)

    def has_relevant_report(self, channels: Iterable[str]) -> bool:
        return any(channel not in NON_AD_CHANNELS for channel in channels)

    def breakdown(self, inputs: MonthInputs, tally: Tally, days: list[int]) -> Counter[str]:
        parts: Counter[str] = Counter()
        for channel in self._channels(inputs, tally):
            daily_installs = channel.daily_installs()
            parts[channel.name] = int(sum(daily_installs[day - 1] for day in days))
        return parts

    def details(self, inputs: MonthInputs, tally: Tally, period: Period) -> list[ChannelArithmetic]:
        last_day = period.end.day
        rows = []
        for channel in self._channels(inputs, tally):
            earlier = channel.installs_until(period.start.day - 1)
            rows.append(
                ChannelArithmetic(
                    app=inputs.app.name,
                    name=channel.name,
                    attributed=sum(channel.attributed[:last_day]),
                    skan=sum(channel.skan[:last_day]),
                    has_overlap=channel.has_overlap,
                    earlier=earlier,
                    counted=channel.installs_until(last_day) - earlier,
                )
            )
        return rows

    def _channels(self, inputs: MonthInputs, tally: Tally) -> list[Channel]:
        """The month's ad channels, by name. A report replaces events on the days that it covers."""
        days: dict[tuple[str, str], Days] = defaultdict(lambda: [0] * inputs.month_length)
        for name in tally.figures:
            days[name, Measure.ATTRIBUTED] = tally.days(inputs.month_length, [name])
        for report in inputs.channel_reports:
            key = (report.channel, report.measure)
            days[key] = replace_days(days[key], [report])

        overlap_since = inputs.app.skan_overlap_since
        has_overlap = overlap_since is not None and overlap_since <= inputs.month
        skan = Measure.SKAN_DEDUP if has_overlap else Measure.SKAN
        names = {name for name, _ in days if name not in NON_AD_CHANNELS}
        return [
            Channel(name, days[name, Measure.ATTRIBUTED], days[name, skan], has_overlap)
            for name in sorted(names)
        ]
