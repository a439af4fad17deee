"""The pieces of SQL from which the kinds of meter build their queries.

A vendor types its meters' property names and values, so those always go in as parameters.
"""

from common.sql import Sql
from plans.filters import Condition, Filter, unpack_condition
from plans.models import Meter
from usage.storage.event_format import CONTENT_COLUMNS

# Every event has these, and none of them is a number.
TEXT_FIELDS = ("device", "user", "event")


def event_field(name: str) -> Sql:
    """An event's field or property of this name."""
    if name in CONTENT_COLUMNS:
        return Sql(f'"{name}"')
    return Sql("properties[$name]", name=name)


def event_amount(meter: Meter) -> Sql:
    """What one event brings to a sum or a peak. A property that is no whole number brings 0."""
    if not meter.field:
        return Sql("1")
    if meter.field == "quantity":
        return Sql("quantity")
    return Sql(
        r"coalesce(try_cast(regexp_extract($text::TEXT, '^(\d+)(\.0+)?$', 1) AS BIGINT), 0)",
        text=event_field(meter.field),
    )


def matching_events(meter: Meter, events: Sql) -> Sql:
    """A query for the events that meet any of the meter's filters."""
    filters = [_filter(conditions) for conditions in meter.filters or [{}]]
    return Sql("SELECT * FROM $events WHERE $test", events=events, test=Sql.join(" OR ", filters))


def _filter(conditions: Filter) -> Sql:
    if not conditions:
        return Sql("true")
    return Sql.join(" AND ", [_condition(name, test) for name, test in conditions.items()])


def _condition(name: str, condition: Condition) -> Sql:
    values, is_negated = unpack_condition(condition)
    operator = "NOT IN" if is_negated else "IN"
    return Sql(
        f"coalesce($field::TEXT, '') {operator} ($values)",
        field=event_field(name),
        values=Sql.join(", ", map(Sql.value, values)),
    )
