"""The contracts file: a row per allowance, and a further row per later limit."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NoReturn

from django import forms

from accounts.directory import folded
from common.csv_export import Rows
from common.errors import Refusal
from common.formats import either, quoted
from contracts.forms import ContractForm, LimitForm, Values, form_values
from contracts.models import Contract
from contracts.storing import find_contract
from contracts.terms import Terms
from contracts.validation import InvalidTerms, build_terms
from sales.contract_rows import OPTIONAL, REQUIRED, ContractRows

CODES = {"plan", "bucket", "meter", "support_plan"}
ERRORS_SHOWN = 10
DRAFT_WORDS = {
    **dict.fromkeys(("true", "yes", "1"), True),
    **dict.fromkeys(("false", "no", "0", ""), False),
}


@dataclass(frozen=True)
class Line:
    file: ContractRows
    number: int
    cells: dict[str, str]
    codes: dict[str, dict[str, str]]

    def refuse(self, field: str, message: str) -> NoReturn:
        column = "contract_id" if field == "reference" else field
        if column in self.cells:
            place = self.file.table.place(self.number, self.file.places[column], self.cells[column])
        else:
            place = f"{self.file.table.place(self.number)}, {column}"
        raise Refusal(f"{place}: {message}")

    def cleaned(self, form_class: type[forms.Form], cells: dict[str, str]) -> dict[str, Any]:
        data = {**cells, "reference": cells["contract_id"]}
        for name in data.keys() & CODES & form_class.base_fields.keys():
            data[name] = self.codes[name].get(folded(data[name]), data[name])
        form = form_class(data)
        for field, errors in form.errors.items():
            if field in CODES:
                self.refuse(field, f"Use {either(dict.fromkeys(self.codes[field].values()))}.")
            self.refuse(field, str(errors[0]))
        return form.cleaned_data


@dataclass(frozen=True)
class Entry:
    """One contract, as a file states it."""

    organization: str
    terms: Terms
    line: Line


def read_contracts(file: ContractRows) -> list[Entry]:
    codes = _codes()
    contracts: dict[str, list[Line]] = {}
    for number, cells in file.rows:
        line = Line(file, number, cells, codes)
        contracts.setdefault(folded(line.cells["contract_id"]), []).append(line)
    entries, errors = [], []
    for lines in contracts.values():
        try:
            entries.append(_entry(lines))
        except Refusal as refusal:
            errors.append(str(refusal))
    if errors:
        more = [f"And {len(errors) - ERRORS_SHOWN:,} more."] if len(errors) > ERRORS_SHOWN else []
        raise Refusal("\n".join(errors[:ERRORS_SHOWN] + more))
    return entries


def _codes() -> dict[str, dict[str, str]]:
    """For each column of codes, the code that a code or a name as pages show it stands for."""
    fields = ContractForm().fields | LimitForm().fields
    return {
        name: {
            folded(str(spelling)): str(code)
            for code, label in fields[name].widget.choices
            for spelling in (label, code)
            if code
        }
        for name in CODES
    }


def contracts_table(contracts: Iterable[Contract]) -> Rows:
    """What `read_contracts` reads."""
    yield REQUIRED + OPTIONAL
    for contract in contracts:
        values, allowances, changes = form_values(contract.terms)
        values |= {"contract_id": contract.reference, "organization": contract.organization.name}
        values |= {"draft": "yes" if contract.draft else "no"}
        for limit in allowances + changes:
            cells = map((values | limit).get, REQUIRED + OPTIONAL)
            yield [f"{cell.normalize():f}" if isinstance(cell, Decimal) else cell for cell in cells]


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
    stored = find_contract(contract["reference"])
    if not cells["organization"]:
        first.refuse("organization", "Name the organization.")
    if (draft := DRAFT_WORDS.get(cells.get("draft", "").lower())) is None:
        first.refuse("draft", "Write yes or no, or leave it blank.")
    limits = [line.cleaned(LimitForm, line.cells) for line in lines]
    if stored and stored.plan == contract["plan"]:
        limits = _keep_unmentioned(stored.terms, contract, limits, set(cells))
        draft = draft if "draft" in cells else stored.draft
    try:
        terms = build_terms(contract, limits, draft=draft, stored=stored.terms if stored else None)
        return Entry(cells["organization"], terms, first)
    except InvalidTerms as error:
        lines[min(error.row or 0, len(lines) - 1)].refuse(error.field, str(error))


def _keep_unmentioned(
    stored: Terms, contract: Values, limits: list[Values], columns: set[str]
) -> list[Values]:
    """A column that the file lacks leaves its terms as they are. Only a blank cell clears them."""
    for name in contract.keys() & (set(OPTIONAL) - columns):
        contract[name] = getattr(stored, name)
    blank = dict.fromkeys(LimitForm.base_fields)
    default = next((offer.meter for offer in stored.plan.offers.all()), None)
    rows = [row | {"meter": row["meter"] or default} for row in limits]
    for old in stored.allowances:
        own = [row for row in rows if row["meter"] == old.meter]
        if not own and old.limit is None and contract["data_points_per_unit"]:
            rows += (own := [blank | {"meter": old.meter}])
        for name in {"overage_price", "price_per"} - columns if own else ():
            own[0][name] = getattr(old, name)
        if own and "limit_from" not in columns:
            later = (
                {"limit_from": day, "limit": n}
                for day, n in old.limit_changes
                if day <= contract["end"]
            )
            rows += [blank | {"meter": old.meter} | change for change in later]
    return rows
