"""Meters that count different values, like MAU or seats. Each counts once a month, per app.

`Meter.field` names the property whose values are counted. If it is blank, people are counted: by
their device, or else by their user.
"""

from collections import Counter
from typing import NamedTuple

from common.errors import Refusal
from common.sql import Sql
from usage.metering.event_queries import event_field, matching_events
from usage.metering.inputs import LoadedMonth
from usage.metering.kinds.base import DefinableKind, UnitKind

USERS_PER_PIPELINE = "pipeline+user"  # A `Meter.field` that only a built-in meter can have.


class _UnitSource(NamedTuple):
    """One type of unit, like devices."""

    columns: Sql  # Its `unit_type`, `unit` and `within`.
    events: Sql  # The events that have such a unit, as the rest of a FROM clause.


class UniqueKind(UnitKind, DefinableKind):
    form_label = "Unique: counts different values, like seats"
    days_note = "Each is on the day it first counted in the month, so the days add up."
    breakdown_title = "By the event that first counted"

    def units(self, month: LoadedMonth, *, with_event: bool = False) -> Sql:
        """With `with_event`, the column `event` names the event that made each unit count."""
        nth = int(self.meter.min_events)  # A unit counts from its nth event.
        # DuckDB's `min(x, n)` lists the n smallest values, so `[n]` is the nth.
        day = "day(min(time))" if nth == 1 else f"day(min(time, {nth})[{nth}])"
        event = f"min({{'time': time, 'event': event}}, {nth})[{nth}].event" if with_event else "''"
        having = f"HAVING count(*) >= {nth}" if nth > 1 else ""
        # One query for each type of unit is faster than one that groups by the type too.
        queries = [
            Sql(
                f"SELECT $columns, {day}, {event} FROM $events GROUP BY ALL {having}",
                columns=source.columns,
                events=source.events,
            )
            for source in self._unit_sources(month.events)
        ]
        return Sql(
            "FROM ($units) AS _ (unit_type, unit, within, day, event)",
            units=Sql.join(" UNION ALL ", queries),
        )

    def relevant_events(self, events: Sql) -> Sql:
        if self.meter.field == USERS_PER_PIPELINE:
            unit = Sql("pipeline")
        elif self.meter.field:
            unit = event_field(self.meter.field)
        else:
            unit = Sql('coalesce(device, "user")')
        matching = matching_events(self.meter, events)
        return Sql("FROM ($events) WHERE $unit IS NOT NULL", events=matching, unit=unit)

    def breakdown(self, month: LoadedMonth, days: list[int]) -> Counter[str]:
        units = self.units(month, with_event=True)
        parts = Sql("SELECT event AS name, day, 1 AS part FROM ($units)", units=units)
        return self._add_up_parts(month, parts, days)

    @classmethod
    def clean_field(cls, typed: str) -> str:
        if typed == "events":
            raise Refusal("meter_field_wrong_type")
        return typed

    def describe(self, events: str) -> str:
        unit = self.meter.field or "device, or user without one,"
        return f"Each different {unit} in {events} counts once a month, per app."

    def _unit_sources(self, all_events: Sql) -> list[_UnitSource]:
        events = matching_events(self.meter, all_events)
        if self.meter.field == USERS_PER_PIPELINE:
            return _pipeline_users(events)
        if self.meter.field:
            return _property_values(events, self.meter.field)
        return _people(events)


def _people(events: Sql) -> list[_UnitSource]:
    """Devices, and users who were never seen with a device: those are counted by their device."""
    users_without_device = """
        ($events) ANTI JOIN (
            SELECT "user" FROM ($events) WHERE "user" IS NOT NULL AND device IS NOT NULL
        ) USING ("user")
        WHERE "user" IS NOT NULL AND device IS NULL
    """
    return [
        _UnitSource(
            Sql("'device', device, ''"), Sql("($events) WHERE device IS NOT NULL", events=events)
        ),
        _UnitSource(Sql("""'user', "user", ''"""), Sql(users_without_device, events=events)),
    ]


def _property_values(events: Sql, name: str) -> list[_UnitSource]:
    unit = event_field(name)
    columns = Sql("$name, $unit::TEXT, ''", name=name, unit=unit)
    return [
        _UnitSource(columns, Sql("($events) WHERE $unit IS NOT NULL", events=events, unit=unit))
    ]


def _pipeline_users(events: Sql) -> list[_UnitSource]:
    """In each pipeline: its users, and the devices of events that name no user."""
    in_pipeline = "($events) WHERE pipeline IS NOT NULL"
    return [
        _UnitSource(
            Sql("""'user', "user", pipeline"""),
            Sql(f'{in_pipeline} AND "user" IS NOT NULL', events=events),
        ),
        _UnitSource(
            Sql("'device', device, pipeline"),
            Sql(f'{in_pipeline} AND "user" IS NULL AND device IS NOT NULL', events=events),
        ),
    ]
