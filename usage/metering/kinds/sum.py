"""Meters that add up, like API calls. Calls of 3 and 4 make 7."""

from common.databases.sql import Sql
from common.errors import Refusal
from usage.metering.event_queries import TEXT_FIELDS, matching_events, sum_of_amounts
from usage.metering.inputs import LoadedMonth
from usage.metering.kinds.amounts import AmountKind
from usage.metering.tallies import Tally

ONE_PER_EVENT = "events"  # Typed as the field, it stands for a blank `Meter.field`.


class SumKind(AmountKind):
    is_additive = True
    form_label = "Sum: adds up, like API calls"

    def fold(self, month: LoadedMonth, tally: Tally) -> None:
        sums = Sql(
            "SELECT event AS name, day(time) AS day, $sum AS figure FROM ($events) GROUP BY ALL",
            sum=sum_of_amounts(self.meter),
            events=matching_events(self.meter, month.events),
        )
        tally.merge(month.workspace, sums)
        self._note_unreadable(month, tally)

    @classmethod
    def clean_field(cls, typed: str) -> str:
        if typed in TEXT_FIELDS:
            raise Refusal("meter_field_wrong_type")
        if typed == ONE_PER_EVENT:
            return ""
        return typed or "quantity"

    def typed_field(self) -> str:
        return self.meter.field or ONE_PER_EVENT

    def describe(self, events: str) -> str:
        if self.meter.field:
            return f"The total {self.meter.field} of {events}."
        return f"The number of {events}."
