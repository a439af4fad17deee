"""What one meter has found in one app's events. A figure and its split both come from it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from operator import add
from typing import Any

from common.databases.sql import Sql
from common.databases.workspace import Workspace
from common.quantities import Quantity, plain, tidy
from usage.metering.days import Days

# An app could name each event differently. A tally has this many names, and then one for the rest.
MAX_NAMES = 200
OTHERS = "All others"


@dataclass
class Tally:
    """Figures by name and day. A name is an event's or a channel's, as suits the kind of meter."""

    figures: dict[str, dict[int, Quantity]] = field(default_factory=dict)
    # The events whose property could not be read as a number, and the text of one.
    unreadable_count: int = 0
    unreadable_example: str = ""

    def merge(
        self,
        workspace: Workspace,
        query: Sql,
        combine: Callable[[Quantity, Quantity], Quantity] = add,
        max_names: int | None = MAX_NAMES,
    ) -> None:
        """Combines a query's rows, each a `name`, a `day` and a `figure`, with those it has."""
        largest_first = workspace.stream(
            """
            SELECT name, day, figure FROM ($query)
            ORDER BY sum(figure) OVER (PARTITION BY name) DESC, name
            """,
            query=query,
        )
        for name, day, figure in largest_first:
            has_room = max_names is None or name in self.figures or len(self.figures) < max_names
            by_day = self.figures.setdefault(name if has_room else OTHERS, {})
            by_day[day] = tidy(combine(by_day.get(day, 0), figure))

    def days(self, month_length: int, names: Iterable[str] | None = None) -> Days:
        """Each day's figures, added up over these names or else over all."""
        rows = [self.figures.get(name, {}) for name in (self.figures if names is None else names)]
        return [tidy(sum(row.get(day, 0) for row in rows)) for day in range(1, month_length + 1)]

    def as_json(self) -> dict[str, Any]:
        figures = [
            (name, [(day, plain(figure)) for day, figure in by_day.items()])
            for name, by_day in self.figures.items()
        ]
        return {"figures": figures, "unreadable": (self.unreadable_count, self.unreadable_example)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Tally":
        figures = {
            name: {day: Decimal(each) if isinstance(each, str) else each for day, each in by_day}
            for name, by_day in stored["figures"]
        }
        return cls(figures, *stored["unreadable"])
