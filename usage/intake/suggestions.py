"""Guessing which field a column holds, from its heading and its values.

A guess is only ever shown on the upload page, as the preselected choice above its column.
"""

import re
from collections.abc import Sequence

from accounts.directory import OrganizationDirectory
from common.tables.headings import heading_key, snake_case
from plans.models import Meter
from usage.intake.doubtful_columns import QUANTITY_NAME, may_name_a_quantity, words_of_own_meters
from usage.intake.layouts import EVENTS, TOTALS
from usage.intake.mapping import ColumnMapping
from usage.intake.sample_columns import SampleColumn

# Fields are settled in this order, so `customer` is an organization if its values name any.
USUAL_HEADINGS = {
    "organization": r"(org|organi[sz]ation|customer|account|company|tenant|client)(name|id|slug)?",
    "time": r"(created|occurred|event|request|received)?(at|on|time|timestamp|ts|date(time)?)",
    "month": r"(billing|usage)?(period|month)",
    "date": r"(usage)?(day|date)",
    "id": r"(request|event|message|transaction|job|call|record)?(id|uuid)",
    "device": r"(device|anonymous|advertising|install(ation)?)id|idfa|idfv|gaid",
    "user": r"(user|customer|member|distinct|person|visitor)(id|name|email)?|uid|email",
    "event": r"(event|action|activity|operation|endpoint)(name|type)?|type",
    "meter": r"(meter|metric)(name|code)?",
    "app": r"(app|application|product|project|service|workspace)(name|id)?",
}
NUMBER = re.compile(r"\d[\d., ']*")


def suggest_columns(mapping: ColumnMapping, columns: Sequence[SampleColumn]) -> dict[str, str]:
    """The name of a likely column for each field that has none. A known export needs no guesses."""
    if mapping.export_format:
        return {}
    taken = {index for indexes in mapping.columns.values() for index in indexes}
    free = [column for column in columns if column.index not in taken and column.values]
    suggested: dict[str, str] = {}
    for field in (*USUAL_HEADINGS, "quantity"):
        has = {*mapping.filled_fields, *suggested}
        if field not in mapping.layout.fields or field in has:
            continue
        if field in ("date", "month") and has & {"date", "month"}:
            continue
        column = _best_column(field, free)
        if field == "quantity" and not column and mapping.layout is TOTALS:
            # Totals must have a figure, whatever it is called.
            column = next((each for each in reversed(free) if _values_fit(field, each)), None)
        if column:
            suggested[field] = column.name
            free.remove(column)
    return suggested


def looks_like_totals(mapping: ColumnMapping, columns: Sequence[SampleColumn]) -> bool:
    """Whether a file that its headings leave as events has months, and no times of events."""
    if mapping.export_format or mapping.layout is not EVENTS or "time" in mapping.columns:
        return False
    has_times = any(
        _values_fit("time", each) and not each.holds_months for each in columns if each.values
    )
    return not has_times and any(_values_fit("month", each) for each in columns if each.values)


def _best_column(field: str, columns: Sequence[SampleColumn]) -> SampleColumn | None:
    fitting = [column for column in columns if _values_fit(field, column)]
    named = [column for column in fitting if _heading_fits(field, column.name)]
    if field == "organization" and not fitting:
        # The customer may be missing from the site. `customer` alone is as often an end user.
        named = [each for each in columns if re.match("org|tenant", heading_key(each.name))]
    if field == "meter" and not named:
        codes = set(Meter.objects.values_list("code", flat=True))
        named = [each for each in columns if {value.lower() for value in each.values} <= codes]
    values_suffice = field in ("organization", "time", "date", "month")
    candidates = named or (fitting if values_suffice else [])
    return candidates[0] if candidates else None


def _heading_fits(field: str, heading: str) -> bool:
    if field == "quantity":
        name, sold_words = snake_case(heading), words_of_own_meters()
        is_likely = bool(sold_words) and may_name_a_quantity(name, sold_words)
        return is_likely or bool(QUANTITY_NAME.search(name))
    last_part = heading.rpartition(".")[2]  # Of a JSON path.
    return bool(re.fullmatch(USUAL_HEADINGS[field], heading_key(last_part)))


def _values_fit(field: str, column: SampleColumn) -> bool:
    different = set(column.values)
    if field == "organization":
        directory = OrganizationDirectory()
        examples = sorted(different)[:10]
        return 2 * sum(directory.find(name) is not None for name in examples) >= len(examples)
    if field in ("time", "date"):
        # Excel writes a day as a number like 45662, but so may any column of figures.
        are_small_numbers = all(re.fullmatch(r"\d{1,5}(\.\d+)?", each) for each in different)
        return column.holds_times and (_heading_fits(field, column.name) or not are_small_numbers)
    if field == "month":
        # One first of a month may be just a day, unless its heading says otherwise.
        is_clear = len(different) > 1 or not column.holds_times or _heading_fits(field, column.name)
        return column.holds_months and is_clear and not all(map(str.isdecimal, different))
    if field == "id":  # Events that share an id count once, so a wrong guess would lose usage.
        return 4 * len(different) >= 3 * len(column.values)
    if field == "quantity":
        return 2 * sum(bool(NUMBER.fullmatch(each)) for each in column.values) > len(column.values)
    return True
