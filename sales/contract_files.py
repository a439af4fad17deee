"""Reading a contracts file: a row per allowance, and a further row per later limit."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NoReturn

from django import forms

from accounts.directory import folded
from common.errors import Refusal
from common.formats import either, quoted
from contracts.forms import ContractForm, LimitForm
from contracts.terms import Terms
from contracts.validation import InvalidTerms, build_terms
from usage.intake.text import TextFile

REQUIRED = ("contract_id", "organization", "plan", "start", "end", "bucket", "meter", "limit")
OPTIONAL = (
    *("support_plan", "data_points_per_unit", "currency", "fee", "overage_price", "price_per"),
    *("invoice_from", "limit_from", "draft"),
)
CODES = ("plan", "bucket", "meter", "support_plan", "draft")
BUCKET_WORDS = {"monthly": "month", "annual": "year", "yearly": "year"}
DRAFT_WORDS = {
    **dict.fromkeys(("true", "yes", "1"), True),
    **dict.fromkeys(("false", "no", "0", ""), False),
}


@dataclass(frozen=True)
class Line:
    file: TextFile
    number: int
    cells: dict[str, str]

    def refuse(self, field: str, message: str) -> NoReturn:
        column = "contract_id" if field == "reference" else field
        if column in self.cells:
            place = self.file.place(self.number, self.file.keys.index(column), self.cells[column])
        else:
            place = f"{self.file.place(self.number)}, {column}"
        raise Refusal(f"{place}: {message}")

    def cleaned(self, form_class: type[forms.Form], cells: dict[str, str]) -> dict[str, Any]:
        data = {key: text.lower() if key in CODES else text for key, text in cells.items()}
        data["bucket"] = BUCKET_WORDS.get(data["bucket"], data["bucket"])
        form = form_class({**data, "reference": data["contract_id"]})
        for field, errors in form.errors.items():
            if choices := getattr(form.fields[field], "choices", None):
                self.refuse(field, f"Use {either(str(code) for code, _ in choices if code)}.")
            self.refuse(field, str(errors[0]))
        return form.cleaned_data


@dataclass(frozen=True)
class Entry:
    """One contract, as a file states it."""

    organization: str
    terms: Terms
    line: Line


def read_contracts(file: TextFile) -> list[Entry]:
    _check_header(file)
    contracts: dict[str, list[Line]] = {}
    for number, cells in file.rows():
        if problem := file.wrong_width(cells):
            raise Refusal(f"{file.place(number)}: {problem}")
        line = Line(file, number, dict(zip(file.keys, map(str.strip, cells), strict=True)))
        contracts.setdefault(folded(line.cells["contract_id"]), []).append(line)
    return [_entry(lines) for lines in contracts.values()]


def unread_columns(file: TextFile) -> list[str]:
    named = zip(file.headings, file.keys, strict=True)
    return [heading for heading, key in named if heading and key not in REQUIRED + OPTIONAL]


def _check_header(file: TextFile) -> None:
    if missing := [column for column in REQUIRED if column not in file.keys]:
        raise Refusal(
            f"{file.name} has no {either(missing)} column. "
            f"The first row must name these: {', '.join(REQUIRED)}."
        )
    absent = [column for column in OPTIONAL if column not in file.keys]
    for heading in unread_columns(file):
        if meant := get_close_matches(heading.lower(), absent, n=1, cutoff=0.8):
            raise Refusal(f"{file.name} has a column {quoted(heading)}. Rename it to {meant[0]}.")


def _entry(lines: list[Line]) -> Entry:
    """A contract's own cells may be repeated on each of its rows, or given on any one."""
    first = lines[0]
    cells = dict(first.cells)
    for column in cells.keys() & {"organization", "draft", *ContractForm.base_fields}:
        filled = [line for line in lines if line.cells[column]] or lines
        cells[column] = filled[0].cells[column]
        for line in filled:
            if folded(line.cells[column]) != folded(cells[column]):
                other = f"Line {filled[0].number} has {quoted(cells[column])}"
                line.refuse(column, f"{other} for the same contract. Make them agree.")
    contract = first.cleaned(ContractForm, cells)
    if not cells["organization"]:
        first.refuse("organization", "Name the organization.")
    if (draft := DRAFT_WORDS.get(cells.get("draft", "").lower())) is None:
        first.refuse("draft", "Write yes or no, or leave it blank.")
    limits = [line.cleaned(LimitForm, line.cells) for line in lines]
    try:
        return Entry(cells["organization"], build_terms(contract, limits, draft=draft), first)
    except InvalidTerms as error:
        lines[error.row or 0].refuse(error.field, str(error))
