"""A query for each kind of meter, over the table `events`: one app's month, each event once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from plans.models import Meter
from usage.store.files import CONTENT

KIND_COLUMNS: dict[str, set[str]] = {
    Meter.Kind.SUM: {"quantity"},
    Meter.Kind.UNIQUE: {"device", "user"},
    Meter.Kind.INSTALLS: {"channel"},
}


@dataclass
class Query:
    """SQL under construction. A meter's names and filters enter it only as values."""

    meter: Meter
    values: dict[str, object] = field(default_factory=dict)

    def value(self, value: object) -> str:
        name = f"v{len(self.values)}"
        self.values[name] = value
        return f"${name}"

    def column(self, name: str) -> str:
        return f'"{name}"' if name in CONTENT else f"properties[{self.value(name)}]"

    def matching(self) -> str:
        filters = [
            " AND ".join(self._condition(name, test) for name, test in conditions.items()) or "true"
            for conditions in self.meter.filters
        ]
        return f"SELECT * FROM events WHERE {' OR '.join(filters) or 'true'}"

    def _condition(self, name: str, test: list[str] | dict[str, list[str]]) -> str:
        wanted = test["not"] if isinstance(test, dict) else test
        listed = f"coalesce({self.column(name)}, '') IN ({', '.join(map(self.value, wanted))})"
        return f"NOT {listed}" if isinstance(test, dict) else listed


def columns_for(meters: Iterable[Meter]) -> list[str]:
    names = {"time"}
    for meter in meters:
        names |= KIND_COLUMNS[meter.kind].union(*meter.filters)
    return sorted({name if name in CONTENT else "properties" for name in names})


def sums(query: Query) -> str:
    return f"SELECT day(time), sum(quantity) FROM ({query.matching()}) GROUP BY ALL"


def units(query: Query) -> str:
    """A row per identity, with the day on which it first counts."""
    needed = int(query.meter.min_events)
    day = "day(min(time))" if needed == 1 else f"day(min(time, {needed})[{needed}])"
    return f"""
        WITH active AS NOT MATERIALIZED ({query.matching()})
        SELECT 'device' AS kind, device AS unit, {day} AS day
        FROM active WHERE device IS NOT NULL
        GROUP BY device HAVING count(*) >= {needed}
        UNION ALL
        SELECT 'user', "user", {day}
        FROM active ANTI JOIN (SELECT "user" FROM active WHERE device IS NOT NULL) USING ("user")
        WHERE device IS NULL AND "user" IS NOT NULL
        GROUP BY "user" HAVING count(*) >= {needed}
    """


def uniques(query: Query) -> str:
    return f"SELECT day, count(*) FROM ({units(query)}) GROUP BY day"


def installs(query: Query) -> str:
    return f"SELECT channel, day(time), count(*) FROM ({query.matching()}) GROUP BY ALL"
