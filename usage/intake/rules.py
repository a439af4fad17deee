"""What makes an event, a total or a channel report's row valid, however it arrives.

DuckDB checks the rows of files, and Python checks what comes over HTTP. So each kind of rule has
both forms side by side, and the lists at the end say once which rules apply to which fields.

In the SQL here, `raw.x` is the text of the field x, and a bare `x` is the value read from that
text, which is NULL if it could not be read.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any

from common.databases.sql import Sql
from common.dates import DAY, month_of
from common.messages import Message
from common.quantities import parse_quantity
from usage.models import ReportedFigure
from usage.storage.event_format import NAMED_PROPERTIES

EARLIEST_TIME = datetime(1990, 1, 1, tzinfo=UTC)
MAX_TIME_AHEAD = DAY
MAX_FIELD_BYTES = 1024
CHANNEL_MEASURES = tuple(
    measure for measure in ReportedFigure.Measure.values if measure != ReportedFigure.Measure.TOTAL
)

# Rows that came over HTTP. Times and dates are parsed, the rest is text, and blanks are left out.
Rows = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Rule(ABC):
    field: str

    @abstractmethod
    def broken_sql(self, now: datetime) -> Sql:
        """A condition that is true for a row of a file that breaks the rule."""

    @abstractmethod
    def holds(self, rows: Rows, now: datetime) -> bool:
        """Whether all these rows keep the rule. A whole batch is checked faster than row by row."""

    @abstractmethod
    def message(self, value: str = "") -> Message: ...

    def _values(self, rows: Rows) -> list[Any]:
        field = self.field
        return [row[field] for row in rows if field in row]


class Required(Rule):
    def broken_sql(self, now: datetime) -> Sql:
        return Sql(f"raw.{self.field} IS NULL")

    def holds(self, rows: Rows, now: datetime) -> bool:
        values = self._values(rows)
        return len(values) == len(rows) and all(values)

    def message(self, value: str = "") -> Message:
        return Message("value_missing", field=self.field)


class ShortText(Rule):
    def broken_sql(self, now: datetime) -> Sql:
        return Sql(f'strlen("{self.field}") > {MAX_FIELD_BYTES} OR has_nul("{self.field}")')

    def holds(self, rows: Rows, now: datetime) -> bool:
        values = self._values(rows)
        longest = max(map(len, map(str.encode, values)), default=0)
        return longest <= MAX_FIELD_BYTES and "\0" not in "".join(values)

    def message(self, value: str = "") -> Message:
        return Message("value_too_long", limit=MAX_FIELD_BYTES)


class Number(Rule):
    def broken_sql(self, now: datetime) -> Sql:
        # The macros give NULL unless the text is a number whose whole part fits in a BIGINT.
        return Sql(f"raw.{self.field} IS NOT NULL AND {self.field} IS NULL")

    def holds(self, rows: Rows, now: datetime) -> bool:
        return all(parse_quantity(text) is not None for text in set(self._values(rows)))

    def message(self, value: str = "") -> Message:
        return Message("not_a_number", value=value)


class NotTooEarly(Rule):
    def broken_sql(self, now: datetime) -> Sql:
        return Sql(f"{self.field} < DATE '{EARLIEST_TIME.date()}'")

    def holds(self, rows: Rows, now: datetime) -> bool:
        values = self._values(rows)
        return not values or _as_time(min(values)) >= EARLIEST_TIME

    def message(self, value: str = "") -> Message:
        return Message("time_too_early", value=value)


class NotInFuture(Rule):
    def broken_sql(self, now: datetime) -> Sql:
        return Sql(f"{self.field} > $latest", latest=now.replace(tzinfo=None) + MAX_TIME_AHEAD)

    def holds(self, rows: Rows, now: datetime) -> bool:
        values = self._values(rows)
        return not values or _as_time(max(values)) <= now + MAX_TIME_AHEAD

    def message(self, value: str = "") -> Message:
        return Message("time_in_future", value=value)


class DateOrMonthRequired(Rule):
    def broken_sql(self, now: datetime) -> Sql:
        return Sql("date IS NULL AND month IS NULL")

    def holds(self, rows: Rows, now: datetime) -> bool:
        return all("date" in row or "month" in row for row in rows)

    def message(self, value: str = "") -> Message:
        return Message("date_and_month_missing")


class DateInsideMonth(Rule):
    def broken_sql(self, now: datetime) -> Sql:
        return Sql("date_trunc('month', date) != month")

    def holds(self, rows: Rows, now: datetime) -> bool:
        with_both = (row for row in rows if "date" in row and "month" in row)
        return all(month_of(row["date"]) == row["month"] for row in with_both)

    def message(self, value: str = "") -> Message:
        return Message("date_outside_month")


class FileRule(Rule):
    """A rule about a fault that only a file can have."""

    def holds(self, rows: Rows, now: datetime) -> bool:
        return True


@dataclass(frozen=True)
class ReadableTime(FileRule):
    """Over HTTP, a time that cannot be read is refused earlier, when it is parsed."""

    example: str

    def broken_sql(self, now: datetime) -> Sql:
        return Sql(f"raw.{self.field} IS NOT NULL AND {self.field} IS NULL")

    def message(self, value: str = "") -> Message:
        return Message("not_a_time", field=self.field, example=self.example)


class WholeNumber(FileRule):
    def broken_sql(self, now: datetime) -> Sql:
        return Sql(f"raw.{self.field} IS NOT NULL AND {self.field} IS NULL")

    def message(self, value: str = "") -> Message:
        return Message("not_a_whole_number")


class NotRoundedBySpreadsheet(FileRule):
    def broken_sql(self, now: datetime) -> Sql:
        return Sql(f'is_rounded_id("{self.field}")')

    def message(self, value: str = "") -> Message:
        return Message("id_rounded")


def first_broken_rule(rules: Iterable[Rule], rows: Rows, now: datetime) -> Rule | None:
    for rule in rules:
        if not rule.holds(rows, now):
            return rule
    return None


def _as_time(value: date) -> datetime:
    return value if isinstance(value, datetime) else datetime.combine(value, time(), UTC)


def _time_rules(field: str, example: str) -> tuple[Rule, ...]:
    return ReadableTime(field, example), NotTooEarly(field), NotInFuture(field)


# A row is refused for the first rule that it breaks.

OWNER_RULES = (Required("organization"), Required("app"))
EVENT_RULES = (
    *_time_rules(
        "time",
        "2025-01-31, 2025-01-31 14:05:00 or 2025-01-31T14:05:00+09:00, with any zone as an offset",
    ),
    Required("time"),
    Required("event"),
    *(NotRoundedBySpreadsheet(field) for field in ("id", "device", "user")),
    *(ShortText(field) for field in ("id", "event", "device", "user", *NAMED_PROPERTIES)),
    Number("quantity"),
)
_DATE_RULES = (
    *_time_rules("date", "2025-01-31"),
    *_time_rules("month", "2025-01"),
    DateOrMonthRequired("date"),
    DateInsideMonth("month"),
)
TOTAL_RULES = (*_DATE_RULES, Required("meter"), Required("quantity"), Number("quantity"))
CHANNEL_REPORT_RULES = (
    *_DATE_RULES,
    *(WholeNumber(measure) for measure in CHANNEL_MEASURES),
    ShortText("channel"),
)
