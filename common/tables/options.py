"""What a person can say about how a file is written, where the file itself leaves it unclear."""

from argparse import ArgumentParser, ArgumentTypeError
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """An option that is None is detected from the file."""

    date_order: str | None = None  # "dmy" or "mdy"
    decimal: str | None = None  # "point" or "comma"
    encoding: str | None = None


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
