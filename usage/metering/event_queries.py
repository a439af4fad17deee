"""The pieces of SQL from which the kinds of meter build their queries.

A vendor types its meters' property names and values, so those always go in as parameters.
"""

from common.databases.sql import Sql
from common.quantities import NUMBER
from plans.filters import Condition, Filter, unpack_condition
from plans.models import Meter
from usage.storage.event_format import CONTENT_COLUMNS, QUANTITY, QUANTITY_TEXT

# Every event has these, and none of them is a number.
TEXT_FIELDS = ("device", "user", "event")


def event_field(name: str) -> Sql:
    """An event's field or property of this name."""
    if name == "quantity":
        return Sql(QUANTITY_TEXT)
    if name in CONTENT_COLUMNS and name != "billionths":
        return Sql(f'"{name}"')
    return Sql("properties[$name]", name=name)


def reads_a_property(meter: Meter) -> bool:
    """Whether a meter takes its amounts from text, which may not be a number."""
    return meter.kind in (Meter.Kind.SUM, Meter.Kind.PEAK) and meter.field not in ("", "quantity")


def event_amount(meter: Meter) -> Sql:
    """What one event brings to a sum or a peak. A property that is no number brings 0."""
    if not meter.field:
        return Sql("1")
    if meter.field == "quantity":
        return Sql(QUANTITY)
    return Sql("coalesce($number, 0)", number=_property_as_number(meter))


def sum_of_amounts(meter: Meter) -> Sql:
    if meter.field == "quantity":  # Adding whole numbers is several times faster than decimals.
        return Sql("sum(quantity)::DECIMAL(38, 9) + sum(billionths)::DECIMAL(28, 0) * 0.000000001")
    return Sql("sum($amount)", amount=event_amount(meter))


def unreadable_amounts(meter: Meter, events: Sql) -> Sql:
    """A query for the number of events whose property is no number, and for an example."""
    return Sql(
        """
        SELECT count(*), min($text::TEXT) FROM ($events)
        WHERE $text IS NOT NULL AND $number IS NULL
        """,
        text=event_field(meter.field),
        number=_property_as_number(meter),
        events=matching_events(meter, events),
    )


def matching_events(meter: Meter, events: Sql) -> Sql:
    """A query for the events that meet any of the meter's filters."""
    filters = [_filter(conditions) for conditions in meter.filters or [{}]]
    return Sql("SELECT * FROM $events WHERE $test", events=events, test=Sql.join(" OR ", filters))


def _property_as_number(meter: Meter) -> Sql:
    return Sql(
        """
        CASE WHEN regexp_full_match($text::TEXT, $pattern)
        THEN try_cast($text::TEXT AS DECIMAL(28, 9)) END
        """,
        text=event_field(meter.field),
        pattern=NUMBER.pattern,
    )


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
