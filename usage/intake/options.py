from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Mapping
from dataclasses import dataclass, field

SPELLINGS = ("date_order", "decimal", "encoding")


@dataclass(frozen=True)
class Options:
    """What the person importing says about their files. Each is a flag of `import_usage`."""

    org: str | None = None
    app: str | None = None
    event: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # A field, and the column it is in.
    format: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False
    distinct: bool = False


def is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return True


def encoding(text: str) -> str:
    if not is_encoding(text):
        raise ArgumentTypeError(f"{text!r} is not an encoding, like cp1252 or cp949")
    return text


def add_spelling_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--date-order", choices=["dmy", "mdy"], help="how to read dates like 01/02/2025")
    add(
        "--decimal", choices=["point", "comma"], help="the decimal mark, to read numbers like 1.250"
    )
    add("--encoding", type=encoding, help="the code page of a file that is not UTF-8 or UTF-16")
