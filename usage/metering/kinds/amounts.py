"""What sums and peaks share: each event brings an amount."""

from typing import Any

from contracts.periods import Period
from usage.metering.event_queries import reads_a_property, unreadable_amounts
from usage.metering.inputs import LoadedMonth
from usage.metering.kinds.base import DefinableKind


class AmountKind(DefinableKind):
    has_fractions = True
    details_template = "usage/parts/unreadable_values.html"

    def details(self, month: LoadedMonth, period: Period) -> list[Any]:
        if not reads_a_property(self.meter):
            return []
        [(count, example)] = month.workspace.run(unreadable_amounts(self.meter, month.events))
        return [(month.inputs.app.name, count, example)] if count else []
