"""What sums and peaks share: each event brings an amount."""

from typing import Any

from contracts.periods import Period
from usage.metering.event_queries import reads_a_property, unreadable_amounts
from usage.metering.inputs import LoadedMonth, MonthInputs
from usage.metering.kinds.base import DefinableKind
from usage.metering.tallies import Tally


class AmountKind(DefinableKind):
    has_fractions = True
    details_template = "usage/parts/unreadable_values.html"

    def details(self, inputs: MonthInputs, tally: Tally, period: Period) -> list[Any]:
        if not tally.unreadable_count:
            return []
        return [(inputs.app.name, tally.unreadable_count, tally.unreadable_example)]

    def _note_unreadable(self, month: LoadedMonth, tally: Tally) -> None:
        if reads_a_property(self.meter):
            [(count, example)] = month.workspace.run(unreadable_amounts(self.meter, month.events))
            tally.unreadable_count += count
            tally.unreadable_example = tally.unreadable_example or (example or "")[:200]
