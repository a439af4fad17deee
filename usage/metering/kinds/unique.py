"""Meters that count different values, like MAU or seats. Each counts once a month, per app.

`Meter.field` names the property whose values are counted. If it is blank, people are counted: by
their device, or else by their user.
"""

import operator
from datetime import date
from typing import NamedTuple

from common.databases.sql import Sql
from common.errors import Refusal
from usage.metering.event_queries import event_field, matching_events
from usage.metering.inputs import LoadedMonth
from usage.metering.kinds.base import DefinableKind, UnitKind
from usage.metering.tallies import Tally

USERS_PER_PIPELINE = "pipeline+user"  # A `Meter.field` that only a built-in meter can have.
LINKED = "linked"  # No unit, but a user who has been seen with a device.
UNIT_COLUMNS = Sql("unit_type, unit, within")
DAY_OF_TURN = "(turn >> 21) // 86400000000 + 1"  # See `_turn`.


class _UnitSource(NamedTuple):
    """One type of unit, like devices."""

    columns: Sql  # Its `unit_type`, `unit` and `within`.
    events: Sql  # The events that have such a unit, as the rest of a FROM clause.


class UniqueKind(UnitKind, DefinableKind):
    form_label = "Unique: counts different values, like seats"
    days_note = "Each is on the day it first counted in the month, so the days add up."
    breakdown_title = "By the event that first counted"

    def fold(self, month: LoadedMonth, tally: Tally) -> None:
        """Keeps each unit's first events, and counts again only the units that new events name."""
        workspace, files, name = month.workspace, month.progress.files, f"units:{self.meter.pk}"
        earlier = files.read(name)
        if not files.is_kept:
            tally.merge(workspace, _by_event_and_day(self.units(month)))
        elif earlier is None:
            firsts = files.replace(workspace, name, self._new_firsts(month))
            tally.merge(workspace, _by_event_and_day(self._units_in(firsts)))
        else:
            new = workspace.create_table(self._new_firsts(month))
            touched = Sql("$earlier SEMI JOIN $new USING (unit)", earlier=earlier, new=new)
            before = workspace.create_table(self._firsts(UNIT_COLUMNS, touched))
            both = Sql("(FROM $before UNION ALL FROM $new)", before=before, new=new)
            after = workspace.create_table(self._firsts(UNIT_COLUMNS, both))
            tally.merge(workspace, _by_event_and_day(self._units_in(after)))
            tally.merge(workspace, _by_event_and_day(self._units_in(before)), operator.sub)
            changed = Sql("FROM $after EXCEPT ALL FROM $before", after=after, before=before)
            files.append(workspace, name, workspace.create_table(changed))

    def units(self, month: LoadedMonth) -> Sql:
        """Its further column `event` names the event that made each unit count."""
        sources, linked = self._unit_sources(month)
        firsts = Sql.join(" UNION ALL ", [self._firsts(*source) for source in sources])
        return self._counted(
            firsts, Sql('SELECT "user" FROM $rows', rows=linked.events) if linked else None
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

    @classmethod
    def clean_field(cls, typed: str) -> str:
        if typed == "events":
            raise Refusal("meter_field_wrong_type")
        return typed

    def describe(self, events: str) -> str:
        unit = self.meter.field or "device, or user without one,"
        return f"Each different {unit} in {events} counts once a month, per app."

    def _unit_sources(self, month: LoadedMonth) -> tuple[list[_UnitSource], _UnitSource | None]:
        """The types of unit and, where people are counted, the users who have a device."""
        events = Sql(
            f"SELECT *, {_turn(month.inputs.month)} AS turn FROM ($events)",
            events=matching_events(self.meter, month.events),
        )
        if self.meter.field == USERS_PER_PIPELINE:
            return _pipeline_users(events), None
        if self.meter.field:
            return _property_values(events, self.meter.field), None
        return _people(events)

    def _new_firsts(self, month: LoadedMonth) -> Sql:
        # One query for each type of unit is faster than one that groups by the type too.
        sources, linked = self._unit_sources(month)
        return Sql.join(" UNION ALL ", [self._firsts(*each) for each in (*sources, linked) if each])

    def _firsts(self, columns: Sql, events: Sql) -> Sql:
        """A query for each unit's first events: as many as it needs in order to count."""
        nth = int(self.meter.min_events)
        firsts = "min(turn), arg_min(event, turn)"
        if nth > 1:  # DuckDB's `min(x, n)` lists the n smallest values.
            firsts = f"min(turn, {nth}), arg_min(event, turn, {nth})"
        columns_out = "turn, event" if nth == 1 else "unnest(turn) AS turn, unnest(event) AS event"
        return Sql(
            f"""
            SELECT unit_type, unit, within, {columns_out}
            FROM (SELECT $columns, {firsts} FROM $events GROUP BY ALL)
                AS _ (unit_type, unit, within, turn, event)
            """,
            columns=columns,
            events=events,
        )

    def _units_in(self, firsts: Sql) -> Sql:
        """Like `units`, from a table of first events."""
        if self.meter.field:
            return self._counted(Sql("FROM $firsts", firsts=firsts), None)
        return self._counted(
            Sql(f"FROM $firsts WHERE unit_type != '{LINKED}'", firsts=firsts),
            Sql(f"SELECT unit FROM $firsts WHERE unit_type = '{LINKED}'", firsts=firsts),
        )

    def _counted(self, firsts: Sql, linked_users: Sql | None) -> Sql:
        """A unit counts from its nth event. A user who has a device is counted by that alone."""
        if (nth := int(self.meter.min_events)) > 1:
            firsts = Sql(
                f"""
                SELECT unit_type, unit, within, max(turn) AS turn, arg_max(event, turn) AS event
                FROM ($firsts) GROUP BY ALL HAVING count(*) = {nth}
                """,
                firsts=firsts,
            )
        is_counted = Sql("true")
        if linked_users:
            is_counted = Sql("unit_type != 'user' OR unit NOT IN ($users)", users=linked_users)
        return Sql(
            f"""
            SELECT unit_type, unit, within, {DAY_OF_TURN} AS day, event
            FROM ($firsts) WHERE $test
            """,
            firsts=firsts,
            test=is_counted,
        )


def _turn(month: date) -> str:
    """SQL for one number that orders a month's events: by time, and then by name.

    Finding the least of these is much faster than the least of pairs. It holds the microseconds
    since the month began, then 7 bits of the name's first letter, then 14 bits of the name's hash.
    """
    microseconds = f"(epoch_us(time) - epoch_us(TIMESTAMP '{month}'))"
    name = "(least(ascii(event), 127) << 14) + (hash(event) & 16383)::INT"
    return f"({microseconds} << 21) + ({name})"


def _by_event_and_day(units: Sql) -> Sql:
    return Sql(
        "SELECT event AS name, day, count(*) AS figure FROM ($units) GROUP BY ALL", units=units
    )


def _people(events: Sql) -> tuple[list[_UnitSource], _UnitSource]:
    def source(unit_type: str, unit: str, condition: str) -> _UnitSource:
        rows = Sql(f"($events) WHERE {unit} IS NOT NULL AND {condition}", events=events)
        return _UnitSource(Sql(f"'{unit_type}', {unit}, ''"), rows)

    return (
        [source("device", "device", "true"), source("user", '"user"', "device IS NULL")],
        source(LINKED, '"user"', "device IS NOT NULL"),
    )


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
