"""How figures and dates are written for people."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal

SUFFIXES = {"T": 10**12, "B": 10**9, "M": 10**6, "K": 10**3}


def number(value: int | Decimal) -> str:
    """1,234,567 or 1,234.5"""
    if isinstance(value, int):
        return f"{value:,}"
    text = f"{value:,f}"
    return text.rstrip("0").removesuffix(".") if "." in text else text


def compact(value: int) -> str:
    """5M or 1.25M, but only where that loses nothing: 1,234,567 stays as it is."""
    for suffix, size in SUFFIXES.items():
        if value >= max(size, 10_000):
            is_exact = value % (size // 100) == 0
            return f"{Decimal(value) / size:,f}{suffix}" if is_exact else number(value)
    return number(value)


def count_of(count: int, noun: str) -> str:
    """1 row, or 1,200 rows."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def join_with_or(items: Iterable[object]) -> str:
    """red, green or blue"""
    *others, last = map(str, items)
    return f"{', '.join(others)} or {last}" if others else last


def short_day(value: date) -> str:
    """Mar 5"""
    return f"{value:%b} {value.day}"


def day(value: date) -> str:
    """Mar 5, 2025"""
    return f"{short_day(value)}, {value.year}"


def moment(value: datetime) -> str:
    """Mar 5, 2025, 14:05 UTC"""
    return f"{day(value)}, {value:%H:%M} UTC"


def span(first: date, last: date) -> str:
    """Mar 5, 2025 – Apr 4, 2025"""
    return f"{day(first)} – {day(last)}" if first != last else day(first)


def quoted(text: str) -> str:
    """A user's text for use in a message: in quotes, shortened, with control characters escaped."""
    return repr(text if len(text) <= 80 else f"{text[:80]}…")
