"""Recognising what a spreadsheet makes of a text when it opens a CSV file and saves it again."""

import calendar
import re
from decimal import ROUND_DOWN, ROUND_HALF_UP, Context, Decimal

from common.downloads.csv_export import unescape_formula

EXACT_DIGITS = 15  # A spreadsheet keeps no more of a number.
FEWEST_DIGITS = 3  # It shows no fewer, except that 4.50E+11 may be written as 4.5E+11.
ROUNDED_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d{2,3}")
TYPED_NUMBER = re.compile(r"[$€£¥]?(\d+|\d{1,3}(,\d{3})+)?(\.\d*)?([eE][+-]?\d{1,3})?%?")
# A spreadsheet never writes 000451 or 1.10, so whoever put those in a cell meant them.
SAVED_NUMBER = re.compile(
    r"(0|[1-9]\d*)([.,]\d*[1-9])?|\d([.,]\d+)?E[+-]\d{2,3}|[$€£¥][\d,]+\.00|\d+[.,]\d\d%"
)
TIME = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?(?: ?([AP])M)?", re.IGNORECASE)
DATE_ORDERS = ("ymd", "mdy", "dmy", "ym", "my", "md", "dm")
MONTHS = {
    name.lower(): number
    for number in range(1, 13)
    for name in (calendar.month_name[number], calendar.month_abbr[number])
} | {"sept": 9}


def is_spreadsheet_form(cell: str, original: str) -> bool:
    """Whether a spreadsheet may have made `cell` of `original`, as it makes 451 of 000451."""
    return (
        _visible(cell) == _visible(unescape_formula(original))
        or (cell in ("TRUE", "FALSE") and cell == original.upper())
        or _is_same_number(cell, original)
        or _is_same_date(cell, original)
        or _is_same_time(cell, original)
    )


def _visible(text: str) -> str:
    """The text without control characters, like a carriage return, which get lost or escaped."""
    return re.sub(r"[\0-\x08\x0b-\x1f]|_x00[01][0-9a-fA-F]_", "", text).strip()


def _is_same_number(cell: str, original: str) -> bool:
    if not SAVED_NUMBER.fullmatch(cell):
        return False
    typed = _number(original)
    saved = _number(cell if "." in cell else cell.replace(",", "."))
    if typed is None or saved is None:
        return False
    if "E+" in cell:
        digits = max(len(saved.as_tuple().digits), FEWEST_DIGITS)
    elif cell.isdecimal() and len(cell.rstrip("0")) <= EXACT_DIGITS < len(cell):
        digits = EXACT_DIGITS
    else:
        return saved == typed
    # Excel cuts off the digits that it cannot keep, and rounds those that it does not show.
    return any(saved == Context(digits, each).plus(typed) for each in (ROUND_DOWN, ROUND_HALF_UP))


def _number(text: str) -> Decimal | None:
    if not (TYPED_NUMBER.fullmatch(text) and re.match(r"[$€£¥]?\.?\d", text)):
        return None
    number = Decimal(text.strip("$€£¥%").replace(",", ""))
    return number / 100 if text.endswith("%") else number


def _is_same_date(cell: str, original: str) -> bool:
    """3-1 may become 1-Mar or 03/01/26. But 1-3, which is written the same way, is an edit."""
    is_saved_form = re.fullmatch(r"\d+([-/.]\d+){2}|(\d+[- ])?[A-Za-z]{3}([- ]\d+)?", cell)
    if not is_saved_form or re.sub(r"\d", "0", cell) == re.sub(r"\d", "0", original):
        return False
    saved = _date_readings(cell)
    return any(
        typed.items() <= each.items() for typed in _date_readings(original) for each in saved
    )


def _date_readings(text: str) -> list[dict[str, int]]:
    """Each way to read the text as a date: its `m` and `d`, and its `y` if it has a year."""
    if not re.fullmatch(r"([-/. ,]{0,2}(\d{1,4}+|[A-Za-z]{3,9}+)){2,3}", text):
        return []
    parts = re.findall(r"\d+|[a-z]+", text.lower())
    readings = []
    for order in (each for each in DATE_ORDERS if len(each) == len(parts)):
        written = {"d": "1"} | dict(zip(order, parts, strict=True))
        written["m"] = str(MONTHS.get(written["m"], written["m"]))
        if all(map(str.isdecimal, written.values())):
            reading = {name: int(part) for name, part in written.items()}
            if 1900 <= reading.get("y", 0) < 2100:
                reading["y"] %= 100
            if 1 <= reading["m"] <= 12 and 1 <= reading["d"] <= 31:
                readings.append(reading)
    return readings


def _is_same_time(cell: str, original: str) -> bool:
    saved, typed = TIME.fullmatch(cell), TIME.fullmatch(original)
    return bool(saved and typed and _time_of_day(saved) == _time_of_day(typed))


def _time_of_day(time: re.Match[str]) -> tuple[int, int, int]:
    hour, minute, second, half = time.groups()
    hours = int(hour) % 12 + 12 * (half.upper() == "P") if half else int(hour)
    return hours, int(minute), int(second or 0)
