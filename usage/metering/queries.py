"""A query for each kind of meter, over the table `events`: one app's month, each event once."""

from dataclasses import dataclass, field

from plans.models import Meter
from usage.storage.event_format import CONTENT

PIPELINE_USER = "pipeline+user"
# Each kind of balance, from the tables of balances.sql. Only a user can have several rows there.
COUNTED = "FROM addresses WHERE first_day IS NOT NULL"
BALANCE_UNITS = {
    "contact": f"""
        SELECT medium, address, pass, first_day {COUNTED} AND "user" IS NULL
        UNION ALL
        SELECT 'user', "user", '', min(first_day) {COUNTED} AND "user" IS NOT NULL GROUP BY "user"
    """,
    "address": f"SELECT medium, address, '', first_day {COUNTED} AND medium IN ('app', 'web')",
    "pass_copy": f"SELECT 'device', address, pass, first_day {COUNTED} AND medium = 'wallet'",
    "pass": "SELECT 'pass', pass, '', first_day FROM passes WHERE first_day IS NOT NULL",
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

    def amount(self) -> str:
        """An event's part in a sum or a peak: nothing, if the property is no whole number."""
        if self.meter.field in ("", "quantity"):
            return self.meter.field or "1"
        text = self.column(self.meter.field)
        return (
            rf"coalesce(try_cast(regexp_extract({text}::TEXT, '^(\d+)(\.0+)?$', 1) AS BIGINT), 0)"
        )

    def matching(self) -> str:
        filters = [
            " AND ".join(self._condition(name, test) for name, test in conditions.items()) or "true"
            for conditions in self.meter.filters
        ]
        return f"SELECT * FROM events WHERE {' OR '.join(filters) or 'true'}"

    def _condition(self, name: str, test: list[str] | dict[str, list[str]]) -> str:
        wanted = test["not"] if isinstance(test, dict) else test
        listed = (
            f"coalesce({self.column(name)}::TEXT, '') IN ({', '.join(map(self.value, wanted))})"
        )
        return f"NOT {listed}" if isinstance(test, dict) else listed


def sums(query: Query) -> str:
    return f"SELECT day(time), sum({query.amount()}) FROM ({query.matching()}) GROUP BY ALL"


def peaks(query: Query) -> str:
    return f"SELECT day(time), max({query.amount()}) FROM ({query.matching()}) GROUP BY ALL"


def units(query: Query, *, with_event: bool = False) -> str:
    """A row per unit of a unique or balance meter, with the day on which it first counts."""
    meter = query.meter
    if meter.kind == Meter.Kind.BALANCE:
        return f"FROM ({BALANCE_UNITS[meter.field]}) AS _ (kind, unit, within, day)"
    needed = int(meter.min_events)
    day = "day(min(time))" if needed == 1 else f"day(min(time, {needed})[{needed}])"
    first = (
        f"min({{'time': time, 'event': event}}, {needed})[{needed}].event" if with_event else "''"
    )
    often_enough = f"HAVING count(*) >= {needed}" if needed > 1 else ""
    # Each kind is grouped apart, so that its constants stay out of the groups' keys.
    kinds = " UNION ALL ".join(
        f"SELECT {key}, {day}, {first} FROM {seen} GROUP BY ALL {often_enough}"
        for key, seen in _sightings(query).items()
    )
    return f"FROM ({kinds}) AS _ (kind, unit, within, day, event)"


def _sightings(query: Query) -> dict[str, str]:
    """For each kind of unit, SQL for its `kind, unit, within`, and the events that show one."""
    field, events = query.meter.field, f"({query.matching()})"
    if field == PIPELINE_USER:
        within = f"{events} WHERE pipeline IS NOT NULL"
        return {
            """'user', "user", pipeline""": f'{within} AND "user" IS NOT NULL',
            "'device', device, pipeline": f'{within} AND "user" IS NULL AND device IS NOT NULL',
        }
    if field:
        unit = query.column(field)
        return {f"{query.value(field)}, {unit}::TEXT, ''": f"{events} WHERE {unit} IS NOT NULL"}
    return {
        "'device', device, ''": f"{events} WHERE device IS NOT NULL",
        "'user', \"user\", ''": f"""
            {events} ANTI JOIN (
                SELECT "user" FROM {events} WHERE "user" IS NOT NULL AND device IS NOT NULL
            ) USING ("user")
            WHERE "user" IS NOT NULL AND device IS NULL
        """,
    }


def uniques(query: Query) -> str:
    return f"SELECT day, count(*) FROM ({units(query)}) GROUP BY day"


def installs(query: Query) -> str:
    return f"SELECT channel, day(time), count(*) FROM ({query.matching()}) GROUP BY ALL"


PIPELINES = """
    SELECT pipeline, max(time), CASE
        WHEN bool_or(ad_cost AND quantity > 0 AND NOT free) THEN 'counts'
        WHEN bool_or(ad_cost AND quantity > 0) THEN 'free'
        WHEN bool_or(ad_cost) THEN 'empty'
        WHEN bool_or(kind = 'behavior') THEN 'behavior'
        ELSE 'other'
    END
    FROM (
        SELECT *, coalesce(kind, 'ad_cost') = 'ad_cost' AS ad_cost,
            coalesce(stage, '') IN ('alpha', 'beta') AS free
        FROM events WHERE event = 'pipeline_import' AND pipeline IS NOT NULL
    ) GROUP BY pipeline
"""
