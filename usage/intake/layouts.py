"""The kinds of usage file: their fields, how each is read, and what makes a row bad.

In the SQL here, `raw.x` is the text of field x, and a bare `x` is its value.
"""

from dataclasses import dataclass

from plans.definitions import CASELESS
from usage.models import ReportedFigure, SourceFile
from usage.storage.event_format import NAMED_PROPERTIES, usual_medium

CHANNEL_MEASURES = tuple(m for m in ReportedFigure.Measure.values if m != "quantity")
LONGEST_VALUE = 1024


@dataclass(frozen=True)
class Check:
    field: str
    fails_if: str
    message: str


@dataclass(frozen=True)
class Layout:
    kind: str
    values: dict[str, str]  # Each field, and the SQL that reads it.
    required: tuple[tuple[str, ...], ...]  # One field of each group must be there.
    checks: tuple[Check, ...]

    @property
    def fields(self) -> list[str]:
        """Those that a column can hold."""
        return [name for name in self.values if name != "repeated"]

    @property
    def selection(self) -> str:
        return ", ".join(f'{sql} AS "{name}"' for name, sql in self.values.items())


def _text(*fields: str) -> dict[str, str]:
    return {f: f'lower(raw."{f}")' if f in CASELESS else f'raw."{f}"' for f in fields}


def _filled(field: str) -> Check:
    return Check(field, f"raw.{field} IS NULL", f"Every row needs its {field}. Fill it in.")


def _when(field: str, example: str) -> tuple[Check, ...]:
    return (
        Check(
            field,
            f"raw.{field} IS NOT NULL AND {field} IS NULL",
            f"This is not a real {field}. Write it like {example}.",
        ),
        Check(field, f"{field} < DATE '1990-01-01'", "This is before 1990. Correct the year."),
        Check(field, f"{field} > $latest", "This is more than a day ahead. Correct the date."),
    )


def _whole(field: str) -> Check:
    return Check(
        field,
        f"raw.{field} IS NOT NULL AND {field} IS NULL",
        "Write a whole number, 0 or more, that fits in 64 bits, like 1200.",
    )


def _undamaged(field: str) -> Check:
    return Check(
        field,
        f'is_damaged("{field}")',
        "A spreadsheet has rounded this id, so different ones look alike. "
        "Export the file again, and do not save it from a spreadsheet.",
    )


def _storable(field: str) -> Check:
    return Check(
        field,
        f"""strlen("{field}") > {LONGEST_VALUE} OR has_nul("{field}")""",
        f"This is over {LONGEST_VALUE:,} bytes long, or is not text. Shorten it.",
    )


_OWNER = _text("organization", "app")
_OWNER_CHECKS = (_filled("organization"), _filled("app"))
_DATED = {
    "date": "plain_date(raw.date, $date_order)",
    "month": "plain_month(raw.month, $date_order)",
}
_DATED_CHECKS = (
    *_when("date", "2025-01-31"),
    *_when("month", "2025-01"),
    Check("date", "date IS NULL AND month IS NULL", "Every row needs a date or a month."),
    Check("month", "date_trunc('month', date) != month", "The row's date is in another month."),
)

EVENTS = Layout(
    SourceFile.Kind.EVENTS,
    values={
        **_OWNER,
        **_text("id", "event", "device", "user", *NAMED_PROPERTIES),
        # An export's own repeat of a row. It is a copy if its twin is imported too.
        "repeated": "raw.repeated IS NOT NULL",
        "time": "utc_time(raw.time, $date_order)",
        "quantity": "if(raw.quantity IS NULL, 1, whole_number(raw.quantity, $decimal_mark))",
        "medium": f"coalesce(lower(raw.medium), {usual_medium('lower(raw.event)')})",
    },
    required=(("time",), ("event",), ("app",), ("organization",)),
    checks=(
        *_when("time", "2025-01-31, 2025-01-31 14:05:00 or 2025-01-31T14:05:00+09:00"),
        _filled("time"),
        _filled("event"),
        *map(_undamaged, ("id", "device", "user")),
        *map(_storable, ("id", "event", "device", "user", *NAMED_PROPERTIES)),
        _whole("quantity"),
        *_OWNER_CHECKS,
    ),
)

TOTALS = Layout(
    SourceFile.Kind.TOTALS,
    values={
        **_OWNER,
        **_DATED,
        "meter": "lower(raw.meter)",
        "quantity": "whole_number(raw.quantity, $decimal_mark)",
    },
    required=(("date", "month"), ("meter",), ("quantity",), ("app",), ("organization",)),
    checks=(
        *_DATED_CHECKS,
        _filled("meter"),
        _filled("quantity"),
        _whole("quantity"),
        *_OWNER_CHECKS,
    ),
)

CHANNEL_REPORT = Layout(
    SourceFile.Kind.CHANNEL_REPORT,
    values={
        **_OWNER,
        **_DATED,
        **_text("channel"),
        **{measure: f"whole_number(raw.{measure}, $decimal_mark)" for measure in CHANNEL_MEASURES},
    },
    required=(("date", "month"), ("channel",), CHANNEL_MEASURES, ("app",), ("organization",)),
    checks=(*_DATED_CHECKS, *map(_whole, CHANNEL_MEASURES), _storable("channel"), *_OWNER_CHECKS),
)

LAYOUTS = {layout.kind: layout for layout in (EVENTS, TOTALS, CHANNEL_REPORT)}
