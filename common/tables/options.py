"""What a person can say about how a file is written, where the file itself leaves it unclear."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """An option that is None is detected from the file."""

    date_order: str | None = None  # "dmy" or "mdy"
    decimal: str | None = None  # "point" or "comma"
    encoding: str | None = None
    sheet: str | None = None
    # From `--map`: a field, and the heading of its column. A blank heading means no column.
    columns: Mapping[str, str] = field(default_factory=dict)


def add_read_arguments(parser: ArgumentParser) -> None:
    """Gives a command a flag for each of the `ReadOptions`."""
    parser.add_argument(
        "--date-order", choices=["dmy", "mdy"], help="how to read dates like 01/02/2025"
    )
    parser.add_argument(
        "--decimal", choices=["point", "comma"], help="the decimal mark, to read numbers like 1.250"
    )
    parser.add_argument(
        "--encoding", type=_encoding, help="the code page of a file that is not UTF-8 or UTF-16"
    )
    parser.add_argument("--sheet", help="the one sheet of a workbook to read")
    parser.add_argument(
        "--map",
        action="append",
        default=[],
        type=field_and_column,
        metavar="FIELD=COLUMN",
        help="read a field from another column or JSON path, or from none; may be repeated",
    )


def field_and_column(text: str) -> tuple[str, str]:
    field, equals, column = text.partition("=")
    if not (field and equals):
        raise ArgumentTypeError(f"{text!r} must be FIELD=COLUMN, like time=created_at")
    return field, column


def is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return True


def _encoding(text: str) -> str:
    if not is_encoding(text):
        raise ArgumentTypeError(f"{text!r} is not an encoding, like cp1252 or cp949")
    return text
