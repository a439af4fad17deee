"""How figures and dates are written for people."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

SUFFIXES = {"T": 10**12, "B": 10**9, "M": 10**6, "K": 10**3}


def number(value: int) -> str:
    return f"{value:,}"


def compact(value: int) -> str:
    """5M or 1.25M, but only where that loses nothing: 1,234,567 stays as it is."""
    for suffix, size in SUFFIXES.items():
        if value >= max(size, 10_000):
            exact = value % (size // 100) == 0
            return f"{Decimal(value) / size:,f}{suffix}" if exact else number(value)
    return number(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def either(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def short_day(value: date) -> str:
    return f"{value:%b} {value.day}"


def day(value: date) -> str:
    return f"{short_day(value)}, {value.year}"


def span(first: date, last: date) -> str:
    return f"{day(first)} – {day(last)}" if first != last else day(first)


def quoted(text: str) -> str:
    """Someone's text inside a message: short, and with no control characters."""
    return repr(text if len(text) <= 80 else f"{text[:80]}…")
