"""A vendor's own meter, as people write it and as customers read it."""

import re

from common.errors import Refusal
from common.formats import either, quoted
from plans.models import Meter

Test = list[str] | dict[str, list[str]]

# Events are stored with these in lower case.
CASELESS = ("event", "channel", "medium", "kind", "stage")
NOT_COUNTABLE = ("id", "time", "app", "organization")


def property_name(text: str) -> str:
    """`Plan Name`, `plan_name` and ` PLAN-NAME ` are one property, as they are one column."""
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def usable_name(text: str) -> str:
    if (name := property_name(text)) in NOT_COUNTABLE or "+" in name:
        raise Refusal(f"A meter cannot read {quoted(name)}. Use another property.")
    return name


def values_of(name: str, text: str) -> list[str]:
    values = [value.strip() for value in text.split(",")]
    return [value.lower() if name in CASELESS else value for value in values]


def parse_conditions(text: str) -> dict[str, Test]:
    conditions: dict[str, Test] = {}
    for line in filter(None, map(str.strip, text.splitlines())):
        if not (match := re.fullmatch(r"([^=!<>]+?)\s*(!?=)([^=]*)", line)):
            advice = "Write one a line, with = or !=, like region = eu, us."
            raise Refusal(f"{quoted(line)} is no filter. {advice}")
        if (name := usable_name(match[1])) in conditions:
            raise Refusal(f"{quoted(name)} has two filters. Put its values on one line.")
        values = values_of(name, match[3])
        conditions[name] = values if match[2] == "=" else {"not": values}
    return conditions


def written_conditions(conditions: dict[str, Test]) -> str:
    return "\n".join(
        f"{name} != {', '.join(test['not'])}"
        if isinstance(test, dict)
        else f"{name} = {', '.join(test)}"
        for name, test in conditions.items()
    )


def sentence(meter: Meter) -> str:
    conditions = dict(meter.filters[0])
    names = conditions.pop("event") if isinstance(conditions.get("event"), list) else None
    events = f"{either(names)} events" if names else "events"
    tests = [
        f"{name} is {'not ' * isinstance(test, dict)}{either(value or 'blank' for value in values)}"
        for name, test in conditions.items()
        for values in [test["not"] if isinstance(test, dict) else test]
    ]
    events += f" where {' and '.join(tests)}" if tests else ""
    if meter.kind == Meter.Kind.PEAK:
        return f"The month's largest {meter.field} in {events}, added up over apps."
    if meter.kind == Meter.Kind.SUM:
        return (
            f"The total {meter.field} of {events}." if meter.field else f"The number of {events}."
        )
    unit = meter.field or "device, or user without one,"
    return f"Each different {unit} in {events} counts once a month, per app."
