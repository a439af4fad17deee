"""How a file is spelled, on the pages that upload contracts and usage."""

import re
from typing import Any

from django import forms

from usage.intake.options import SPELLINGS, Options, is_encoding

AUTOMATIC = ("", "Automatic")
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


def in_page_words(message: str) -> str:
    for flag, field in REMEDIES.items():
        message = re.sub(flag, field, message, flags=re.MULTILINE)
    return message


class SpellingForm(forms.Form):
    date_order = forms.ChoiceField(
        choices=[AUTOMATIC, ("dmy", "dmy: 31/01/2025"), ("mdy", "mdy: 01/31/2025")], required=False
    )
    decimal = forms.ChoiceField(
        label="Decimal mark",
        choices=[AUTOMATIC, ("point", "Point: 1,250.5"), ("comma", "Comma: 1.250,5")],
        required=False,
    )
    encoding = forms.CharField(required=False, widget=forms.TextInput({"placeholder": "Automatic"}))

    def clean_encoding(self) -> str:
        if (name := self.cleaned_data["encoding"]) and not is_encoding(name):
            raise forms.ValidationError("Name an encoding, like cp1252 or cp949.")
        return str(name)

    def spelling(self) -> Options:
        given: dict[str, Any] = {name: self.cleaned_data[name] or None for name in SPELLINGS}
        return Options(**given)
