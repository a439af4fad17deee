from calendar import monthrange
from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache

from dateutil.relativedelta import relativedelta
from django.utils import timezone

DAY = timedelta(days=1)


def utc_today() -> date:
    return timezone.now().date()


def month_of(day: date) -> date:
    """The first day of this day's month. Everywhere in the code, that date stands for the month."""
    return day.replace(day=1)


@lru_cache(4096)
def month_end(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])


def add_months(day: date, months: int) -> date:
    """January 31 plus one month is February 28, or 29 in a leap year."""
    return day + relativedelta(months=months)


def months_between(first: date, last: date) -> Iterator[date]:
    """Yields each month from that of `first` to that of `last`, both included."""
    month = month_of(first)
    while month <= last:
        yield month
        month = month_end(month) + DAY
