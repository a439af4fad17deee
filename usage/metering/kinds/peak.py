"""Meters that take the month's largest value, like gigabytes held.

A day holds the amount by which the peak rose. Readings of 5, 3 and 8 give the days 5, 0 and 3.
"""

from collections import Counter
from itertools import accumulate
from typing import Any

from common.databases.sql import Sql
from common.errors import Refusal
from common.quantities import Quantity
from usage.metering.days import Days, daily_growth
from usage.metering.event_queries import TEXT_FIELDS, event_amount, matching_events
from usage.metering.inputs import LoadedMonth, MonthInputs
from usage.metering.kinds.amounts import AmountKind
from usage.metering.tallies import Tally


class PeakKind(AmountKind):
    form_label = "Peak: the month's largest, like gigabytes held"
    days_note = "A bar shows by how much the month’s figure rose that day."

    def fold(self, month: LoadedMonth, tally: Tally) -> None:
        peaks = Sql(
            """
            SELECT event AS name, day(time) AS day, max($amount) AS figure
            FROM ($events) GROUP BY ALL
            """,
            amount=event_amount(self.meter),
            events=matching_events(self.meter, month.events),
        )
        tally.merge(month.workspace, peaks, max)
        self._note_unreadable(month, tally)

    def count_days(self, inputs: MonthInputs, tally: Tally) -> Days:
        daily_peaks = [peak for peak, _ in _daily_peaks(inputs, tally)]
        return daily_growth(accumulate(daily_peaks, max))

    def breakdown(self, inputs: MonthInputs, tally: Tally, days: list[int]) -> Counter[str]:
        """A day's rise goes to the event that had that day's largest value."""
        peaks = _daily_peaks(inputs, tally)
        rises: list[Any] = self.count_days(inputs, tally)
        parts: Counter[str] = Counter()
        for day in days:
            _, name = peaks[day - 1]
            parts[name] += rises[day - 1]
        return parts

    @classmethod
    def clean_field(cls, typed: str) -> str:
        if typed in TEXT_FIELDS:
            raise Refusal("meter_field_wrong_type")
        return typed or "quantity"

    def describe(self, events: str) -> str:
        return f"The month's largest {self.meter.field} in {events}, added up over apps."


def _daily_peaks(inputs: MonthInputs, tally: Tally) -> list[tuple[Quantity, str]]:
    """Each day's largest value, and the name of the event that had it."""
    return [
        max(((by_day.get(day, 0), name) for name, by_day in tally.figures.items()), default=(0, ""))
        for day in range(1, inputs.month_length + 1)
    ]
