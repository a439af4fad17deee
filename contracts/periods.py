"""Cutting a contract's dates into periods and contract years."""

from dataclasses import dataclass
from datetime import date

from common import formats
from common.dates import DAY, add_months, month_end, month_of, months_between


@dataclass(frozen=True, order=True)
class Span:
    """A run of days. Both ends are inside it."""

    start: date
    end: date

    def __contains__(self, day: date) -> bool:
        return self.start <= day <= self.end

    def __str__(self) -> str:
        return formats.span(self.start, self.end)

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    def dates(self) -> list[date]:
        return [self.start + offset * DAY for offset in range(self.days)]

    def overlaps(self, other: "Span") -> bool:
        return self.start <= other.end and other.start <= self.end

    def shared_with(self, other: "Span") -> "Span":
        """The days that two overlapping spans have in common."""
        return Span(max(self.start, other.start), min(self.end, other.end))

    def periods(self) -> list["Period"]:
        """Cuts it at each month's end: Jan 15 – Feb 20 gives Jan 15 – 31 and Feb 1 – 20."""
        return [
            Period(max(month, self.start), min(month_end(month), self.end))
            for month in months_between(self.start, self.end)
        ]

    def years(self) -> list["Span"]:
        return self.cut_every(12)

    def cut_every(self, months: int) -> list["Span"]:
        """Cuts it into spans of this many months.

        Each cut is counted from the start, not from the one before. So a contract from
        February 29, 2024 has its anniversaries on February 28, but on February 29 in 2028.
        """
        spans: list[Span] = []
        while (start := add_months(self.start, months * len(spans))) <= self.end:
            next_start = add_months(self.start, months * (len(spans) + 1))
            spans.append(Span(start, min(next_start - DAY, self.end)))
        return spans


class Period(Span):
    """A calendar month, or a part of one."""

    def __str__(self) -> str:
        if not self.is_cut:
            return f"{self.start:%b %Y}"
        if self.days == 1:
            return formats.day(self.start)
        return f"{formats.short_day(self.start)} – {self.end.day}, {self.end.year}"

    @property
    def month(self) -> date:
        return month_of(self.start)

    @property
    def is_cut(self) -> bool:
        """Whether it is only a part of its month."""
        return self.start.day != 1 or self.end != month_end(self.start)

    @property
    def day_slice(self) -> slice:
        """Picks this period's days out of a list with an item for each day of the month."""
        return slice(self.start.day - 1, self.end.day)

    @property
    def day_numbers(self) -> range:
        """The days of the month in this period: 15 to 31 for Jan 15 – 31."""
        return range(self.start.day, self.end.day + 1)
