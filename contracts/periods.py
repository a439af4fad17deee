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

    def overlaps(self, other: "Span") -> bool:
        return self.start <= other.end and other.start <= self.end

    def periods(self) -> list["Period"]:
        return [
            Period(max(month, self.start), min(month_end(month), self.end))
            for month in months_between(self.start, self.end)
        ]

    def years(self) -> list["Span"]:
        # Each anniversary is counted from the start, or a 29 February would be lost for good.
        years: list[Span] = []
        while (start := add_months(self.start, 12 * len(years))) <= self.end:
            anniversary = add_months(self.start, 12 * (len(years) + 1))
            years.append(Span(start, min(anniversary - DAY, self.end)))
        return years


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
        return self.start.day != 1 or self.end != month_end(self.start)

    @property
    def in_month(self) -> slice:
        """Where its days stand in a list of the month's days."""
        return slice(self.start.day - 1, self.end.day)
