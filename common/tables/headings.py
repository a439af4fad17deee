"""Comparing the names of columns."""

import re
from collections.abc import Collection, Sequence

HEADER_SEARCH_ROWS = 50  # A title may stand above the header, but no more rows than these.


def snake_case(heading: str) -> str:
    """`Plan Name` and ` PLAN-NAME ` both give `plan_name`."""
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def heading_key(heading: str) -> str:
    """What columns are matched by: `Event Time`, `event_time` and `eventTime` give `eventtime`."""
    return snake_case(heading).replace("_", "")


def count_known_headings(cells: Sequence[str], known_keys: Collection[str]) -> int:
    """How much a row looks like a header, by its names alone."""
    return len({heading_key(cell) for cell in cells}.intersection(known_keys))


def header_score(cells: Sequence[str], known_keys: Collection[str], width: int) -> tuple[int, int]:
    """The first row with the highest score is the header.

    Where no heading is known, a title is told from the header by having only a cell or two.
    """
    return count_known_headings(cells, known_keys), min(width, 3)
