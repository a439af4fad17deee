"""The three layouts of a usage file: events, totals and channel reports."""

from dataclasses import dataclass
from typing import NamedTuple

from common.databases.sql import Sql
from plans.filters import LOWER_CASE_FIELDS
from usage.intake.rules import (
    CHANNEL_MEASURES,
    CHANNEL_REPORT_RULES,
    EVENT_RULES,
    OWNER_RULES,
    TOTAL_RULES,
    Rule,
)
from usage.models import SourceFile
from usage.storage.event_format import NAMED_PROPERTIES, default_medium

# No column holds this field. An export format sets it on a row that repeats another of its rows.
REPEATED = "repeated"
# Nor this one, which is read from the quantity: the part of it after the point.
BILLIONTHS = "billionths"
NUMBER_FIELDS = ("quantity", *CHANNEL_MEASURES)


class ValueFormats(NamedTuple):
    """How a file writes its dates and numbers."""

    date_order: str = ""  # "dmy" or "mdy". While it is blank, dates like 01/02/2025 are unreadable.
    decimal_mark: str = "point"  # While it is blank, numbers like 1.250 are unreadable.
    time_format: str = ""  # As for strptime. If it is given, no other spelling is read.
    amount_mark: str = "point"  # The decimal mark of properties that a meter reads as numbers.


@dataclass(frozen=True)
class Layout:
    kind: str
    # Each field, and the SQL that reads its value from its text, which is `raw.<field>` or, for a
    # time, `$<field>`. The macros that it calls are in common/tables/value_formats.sql.
    expressions: dict[str, str]
    required: tuple[tuple[str, ...], ...]  # A file needs at least one field of each group.
    rules: tuple[Rule, ...]

    @property
    def fields(self) -> list[str]:
        """The fields that a column can hold."""
        return [name for name in self.expressions if name not in (REPEATED, BILLIONTHS)]

    def select_values(self, formats: ValueFormats) -> Sql:
        """The part of a SELECT that reads every field's value from `raw`."""
        columns = ", ".join(f'{sql} AS "{name}"' for name, sql in self.expressions.items())
        times = {name: Sql(f"raw.{name}") for name in ("time", "date", "month")}
        if formats.time_format:
            for name, text in times.items():
                times[name] = Sql(
                    "try_strptime($text, $format)::TEXT", text=text, format=formats.time_format
                )
        return Sql(
            columns, date_order=formats.date_order, decimal_mark=formats.decimal_mark, **times
        )


def _text_fields(*fields: str) -> dict[str, str]:
    return {
        field: f'lower(raw."{field}")' if field in LOWER_CASE_FIELDS else f'raw."{field}"'
        for field in fields
    }


_OWNER_FIELDS = _text_fields("organization", "app")
_DATE_FIELDS = {
    "date": "plain_date($date, $date_order)",
    "month": "plain_month($month, $date_order)",
}

EVENTS = Layout(
    SourceFile.Kind.EVENTS,
    expressions={
        **_OWNER_FIELDS,
        **_text_fields("id", "event", "device", "user", *NAMED_PROPERTIES),
        REPEATED: f"raw.{REPEATED} IS NOT NULL",
        "time": "utc_time($time, $date_order)",
        "quantity": "if(raw.quantity IS NULL, 1, whole_part(raw.quantity, $decimal_mark))",
        BILLIONTHS: "billionths_part(raw.quantity, $decimal_mark)",
        "medium": f"coalesce(lower(raw.medium), {default_medium('lower(raw.event)')})",
    },
    required=(("time",), ("event",), ("app",), ("organization",)),
    rules=(*EVENT_RULES, *OWNER_RULES),
)

TOTALS = Layout(
    SourceFile.Kind.TOTALS,
    expressions={
        **_OWNER_FIELDS,
        **_DATE_FIELDS,
        "meter": "lower(raw.meter)",
        "quantity": "whole_part(raw.quantity, $decimal_mark)",
        BILLIONTHS: "billionths_part(raw.quantity, $decimal_mark)",
    },
    required=(("date", "month"), ("meter",), ("quantity",), ("app",), ("organization",)),
    rules=(*TOTAL_RULES, *OWNER_RULES),
)

CHANNEL_REPORT = Layout(
    SourceFile.Kind.CHANNEL_REPORT,
    expressions={
        **_OWNER_FIELDS,
        **_DATE_FIELDS,
        **_text_fields("channel"),
        **{measure: f"whole_number(raw.{measure}, $decimal_mark)" for measure in CHANNEL_MEASURES},
    },
    required=(("date", "month"), ("channel",), CHANNEL_MEASURES, ("app",), ("organization",)),
    rules=(*CHANNEL_REPORT_RULES, *OWNER_RULES),
)

LAYOUTS = {layout.kind: layout for layout in (EVENTS, TOTALS, CHANNEL_REPORT)}
