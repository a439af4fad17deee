"""A meter's filter, which says which events it counts: as stored, as typed, and in a sentence.

Stored, a filter is `{"event": ["call"], "tier": {"not": ["free"]}}`. Typed, each condition is a
line, like `tier != free`.
"""

import re

from common.errors import Refusal
from common.formats import join_with_or
from common.tables.headings import snake_case

Condition = list[str] | dict[str, list[str]]
Filter = dict[str, Condition]

# Events are stored with these fields in lower case, so filters on them ignore case.
LOWER_CASE_FIELDS = ("event", "channel", "medium", "kind", "stage")
UNCOUNTABLE_FIELDS = ("id", "time", "app", "organization")


def clean_property_name(text: str) -> str:
    """`Plan Name` gives `plan_name`, the name under which events store that column."""
    name = snake_case(text)
    if name in UNCOUNTABLE_FIELDS or "+" in name:
        raise Refusal("property_not_countable", name=name)
    return name


def parse_values(name: str, text: str) -> list[str]:
    """Splits `eu, us` into the values that the property of this name is compared with."""
    values = [value.strip() for value in text.split(",")]
    if name in LOWER_CASE_FIELDS:
        return [value.lower() for value in values]
    return values


def parse_filter(text: str) -> Filter:
    conditions: Filter = {}
    for line in map(str.strip, text.splitlines()):
        if not line:
            continue
        match = re.fullmatch(r"(?P<name>[^=!<>]+?)\s*(?P<operator>!?=)(?P<values>[^=]*)", line)
        if not match:
            raise Refusal("filter_invalid", line=line)
        name = clean_property_name(match["name"])
        if name in conditions:
            raise Refusal("filter_repeated", name=name)
        values = parse_values(name, match["values"])
        conditions[name] = values if match["operator"] == "=" else {"not": values}
    return conditions


def format_filter(conditions: Filter) -> str:
    """The text that `parse_filter` reads."""
    lines = []
    for name, condition in conditions.items():
        values, is_negated = unpack_condition(condition)
        operator = "!=" if is_negated else "="
        lines.append(f"{name} {operator} {', '.join(values)}")
    return "\n".join(lines)


def describe_filter(conditions: Filter) -> str:
    """Words like "call events where tier is not free"."""
    event_names, other_conditions = split_event_names(conditions)
    events = f"{join_with_or(event_names)} events" if event_names else "events"
    clauses = []
    for name, condition in other_conditions.items():
        values, is_negated = unpack_condition(condition)
        verb = "is not" if is_negated else "is"
        clauses.append(f"{name} {verb} {join_with_or(value or 'blank' for value in values)}")
    return f"{events} where {' and '.join(clauses)}" if clauses else events


def split_event_names(conditions: Filter) -> tuple[list[str], Filter]:
    """The event names that a filter asks for, and its other conditions."""
    event_names = conditions.get("event")
    if not isinstance(event_names, list):
        return [], conditions
    return event_names, {name: test for name, test in conditions.items() if name != "event"}


def unpack_condition(condition: Condition) -> tuple[list[str], bool]:
    """A condition's values, and whether it asks for anything but them."""
    if isinstance(condition, dict):
        return condition["not"], True
    return condition, False
