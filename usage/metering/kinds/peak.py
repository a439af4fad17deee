"""Meters that take the month's largest value, like gigabytes held.

A day holds the amount by which the peak rose. Readings of 5, 3 and 8 give the days 5, 0 and 3.
"""

from collections import Counter
from itertools import accumulate

from common.errors import Refusal
from common.sql import Sql
from usage.metering.days import Days, daily_growth
from usage.metering.event_queries import TEXT_FIELDS, event_amount, matching_events
from usage.metering.inputs import LoadedMonth, MonthInputs
from usage.metering.kinds.amounts import AmountKind


class PeakKind(AmountKind):
    form_label = "Peak: the month's largest, like gigabytes held"
    days_note = "A bar shows by how much the month’s figure rose that day."

    def count_query(self, month: LoadedMonth) -> Sql:
        return Sql(
            "SELECT day(time), max($amount) FROM ($events) GROUP BY ALL",
            amount=event_amount(self.meter),
            events=matching_events(self.meter, month.events),
        )

    def count_days(self, inputs: MonthInputs, month: LoadedMonth | None) -> Days:
        daily_peaks = super().count_days(inputs, month)
        return daily_growth(accumulate(daily_peaks, max))

    def breakdown(self, month: LoadedMonth, days: list[int]) -> Counter[str]:
        """Each event's part is the amount by which it passed the peak before it."""
        parts = Sql(
            """
            SELECT event AS name, day(time) AS day, greatest(0, amount - coalesce(max(amount) OVER (
                ORDER BY time, amount DESC, event ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            ), 0)) AS part
            FROM (SELECT *, $amount AS amount FROM ($events))
            """,
            amount=event_amount(self.meter),
            events=matching_events(self.meter, month.events),
        )
        return self._add_up_parts(month, parts, days)

    @classmethod
    def clean_field(cls, typed: str) -> str:
        if typed in TEXT_FIELDS:
            raise Refusal("meter_field_wrong_type")
        return typed or "quantity"

    def describe(self, events: str) -> str:
        return f"The month's largest {self.meter.field} in {events}, added up over apps."
