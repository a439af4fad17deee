"""What every kind of meter provides."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from common.databases.sql import Sql
from contracts.periods import Period
from plans.models import Meter
from usage.metering.days import Days, days_from_running_totals, replace_days
from usage.metering.event_queries import matching_events
from usage.metering.inputs import LoadedMonth, MonthInputs
from usage.metering.tallies import Tally
from usage.models import ReportedFigure


class MeterKind(ABC):
    """How one meter is counted and explained. Get one with `kind_of(meter)`."""

    # Whether a day's figure means something on its own. API calls do. A day's active users do not,
    # because a user counts only on their first day in the month.
    is_additive = False
    # Whether each month starts from what the month before carried into it. See `write_carried_out`.
    carries_forward = False
    # Whether its figures can have decimals. A count of people cannot.
    has_fractions = False
    # Whether channel reports are counted, besides events and totals.
    reads_channel_reports = False

    # The words and parts of the Explain page.
    days_note = ""
    breakdown_title = "By event"
    details_template = ""  # It is rendered with the result of `details`.

    def __init__(self, meter: Meter) -> None:
        self.meter = meter

    # Counting

    def tally(self, month: LoadedMonth) -> Tally:
        """The tally of all the month's events: that of the last count, with the new folded in."""
        tally = month.progress.tallies.setdefault(self.meter.pk, Tally())
        self.fold(month, tally)
        return tally

    @abstractmethod
    def fold(self, month: LoadedMonth, tally: Tally) -> None:
        """Brings the tally up to date with `month.events`, which it has not seen."""

    def daily_usage(self, inputs: MonthInputs, tally: Tally) -> Days:
        """The meter's usage on each day."""
        totals = inputs.totals(self.meter)
        if totals and not self.is_additive:
            return days_from_running_totals(inputs.month_length, totals)
        if not self.reads_events(inputs):
            tally = Tally()
        return replace_days(self.count_days(inputs, tally), totals)

    def count_days(self, inputs: MonthInputs, tally: Tally) -> Days:
        """The usage on each day, before any reported totals replace it."""
        return tally.days(inputs.month_length)

    def reads_events(self, inputs: MonthInputs) -> bool:
        """Whether this app's events count in this month at all."""
        return True

    def write_carried_out(self, month: LoadedMonth) -> Path | None:
        """For a kind that carries forward: writes what the next month starts from, if anything."""
        return None

    def reported_figures(self, inputs: MonthInputs) -> list[ReportedFigure]:
        """The totals and channel reports that stand in for this meter's events."""
        channel_reports = inputs.channel_reports if self.reads_channel_reports else []
        return inputs.totals(self.meter) + channel_reports

    # Which events matter

    def relevant_events(self, events: Sql) -> Sql:
        """A query for those of the events that could add to the meter's figure."""
        return matching_events(self.meter, events)

    def has_relevant_report(self, channels: Iterable[str]) -> bool:
        """Whether a report on these channels could add to the meter's figure."""
        return False

    # Explaining

    def breakdown(self, inputs: MonthInputs, tally: Tally, days: list[int]) -> Counter[str]:
        """Splits what was counted on these days of the month into named parts that add up to it."""
        parts: dict[str, Any] = {
            name: sum(by_day.get(day, 0) for day in days) for name, by_day in tally.figures.items()
        }
        return Counter(parts)

    def details(self, inputs: MonthInputs, tally: Tally, period: Period) -> list[Any]:
        """Rows for `details_template`, for a kind whose breakdown needs more explaining."""
        return []


class UnitKind(MeterKind):
    """A kind that counts different things, called units, and so can list who was counted."""

    @abstractmethod
    def units(self, month: LoadedMonth) -> Sql:
        """A query with a row per unit: `unit_type`, `unit`, `within`, and its first `day`.

        `within` is the pipeline or pass that the unit belongs to, or else blank. The month must
        have been loaded from nothing.
        """


class DefinableKind(MeterKind):
    """A kind of which a vendor can define its own meters, on the Meters page."""

    form_label: str

    @classmethod
    @abstractmethod
    def clean_field(cls, typed: str) -> str:
        """Turns what was typed under "Field counted" into `Meter.field`, or refuses it."""

    def typed_field(self) -> str:
        """The reverse of `clean_field`."""
        return self.meter.field

    @abstractmethod
    def describe(self, events: str) -> str:
        """A sentence for customers. `events` is words like "call events where tier is pro"."""
