import re

from django import template

register = template.Library()

# Refusals are worded for the command line. On a page, the same remedies are fields.
REMEDIES = {
    r"undo this import and add --map (\w+)=(\S+)\.": r"choose it for \1 under Columns.",
    r"undo this import and rename the column": "choose No column for it",
    r"with --map \w+=$": "under Columns.",
    r"with --map \w+=COLUMN": "under Columns",
    r"Give --date-order dmy or --date-order mdy": "Choose a Date order",
    r"Give --decimal point or --decimal comma": "Choose a Decimal mark",
    r"with undo_import (\d+)": r"(import \1)",
    r"--org\b": "the Organization option",
    r"--(app|event|encoding)\b": r"the \1 option",
    r"--timezone\b": "the Time zone option",
    r"--skip-bad-rows\b": "Skip bad rows",
    r"--distinct\b": "Keep identical rows",
}


@register.filter
def in_page_words(message: str) -> str:
    for flag, field in REMEDIES.items():
        message = re.sub(flag, field, message, flags=re.MULTILINE)
    return message
