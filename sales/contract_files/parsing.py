"""Turning the rows of a contracts file into terms, through the same forms as the editor."""

from dataclasses import dataclass

from django import forms

from accounts.directory import name_key
from common.errors import Refusal
from common.messages import Message
from contracts.forms import ContractForm, FormValues, LimitForm
from contracts.models import Contract
from contracts.terms import Terms
from contracts.validation import InvalidTerms, build_terms
from sales.contract_files.columns import CODE_COLUMNS, OPTIONAL_COLUMNS
from sales.contract_files.reading import ContractRow

PROBLEMS_SHOWN = 10
YES_OR_NO = {
    "yes": True,
    "true": True,
    "1": True,
    "no": False,
    "false": False,
    "0": False,
    "": False,
}

# For each of CODE_COLUMNS, the code that each accepted text stands for, by the text's `name_key`.
Codes = dict[str, dict[str, str]]


@dataclass(frozen=True)
class ContractInFile:
    organization: str
    terms: Terms
    first_row: ContractRow


def parse_contracts(rows: list[ContractRow]) -> list[ContractInFile]:
    """Refuses the whole file if any contract is invalid, naming each one's first problem."""
    rows_by_contract: dict[str, list[ContractRow]] = {}
    for row in rows:
        rows_by_contract.setdefault(name_key(row.cells["contract_id"]), []).append(row)
    codes = _accepted_codes()
    contracts, problems = [], []
    for contract_rows in rows_by_contract.values():
        try:
            contracts.append(_parse_contract(contract_rows, codes))
        except Refusal as refusal:
            problems.append(refusal.message)
    if len(problems) > PROBLEMS_SHOWN:
        more = Message("contract_problems_not_shown", count=len(problems) - PROBLEMS_SHOWN)
        problems = [*problems[:PROBLEMS_SHOWN], more]
    if problems:
        raise Refusal("contract_problems", problems=problems)
    return contracts


def _accepted_codes() -> Codes:
    fields = ContractForm().fields | LimitForm().fields
    codes: Codes = {column: {} for column in CODE_COLUMNS}
    for column in CODE_COLUMNS:
        for code, label in fields[column].widget.choices:
            if code:
                codes[column][name_key(str(label))] = str(code)
                codes[column][name_key(str(code))] = str(code)
    return codes


def _parse_contract(rows: list[ContractRow], codes: Codes) -> ContractInFile:
    first_row = rows[0]
    cells = _contract_cells(rows)
    contract = _clean(ContractForm, cells, first_row, codes)
    if not cells["organization"]:
        first_row.refuse("organization", Message("contract_organization_missing"))
    draft = YES_OR_NO.get(cells.get("draft", "").lower())
    if draft is None:
        first_row.refuse("draft", Message("contract_draft_unclear"))
    limits = [_clean(LimitForm, row.cells, row, codes) for row in rows]

    stored = Contract.objects.find(contract["reference"])
    if stored and stored.plan == contract["plan"]:
        # A column that the file lacks leaves its terms as they are. Only a blank cell clears them.
        absent_columns = set(OPTIONAL_COLUMNS) - set(cells)
        for name in absent_columns & contract.keys():
            contract[name] = getattr(stored.terms, name)
        if "draft" in absent_columns:
            draft = stored.draft
        limits = _with_stored_limits(limits, stored.terms, contract, absent_columns)
    try:
        terms = build_terms(contract, limits, draft=draft, stored=stored.terms if stored else None)
    except InvalidTerms as error:
        # A limit that was kept from the stored contract has no row of its own.
        rows[min(error.row or 0, len(rows) - 1)].refuse(error.field, error.message)
    return ContractInFile(cells["organization"], terms, first_row)


def _contract_cells(rows: list[ContractRow]) -> dict[str, str]:
    """A contract's own cells, which may be repeated on each of its rows or be given on any one."""
    cells = dict(rows[0].cells)
    for column in cells:
        if column not in ("organization", "draft", *ContractForm.base_fields):
            continue
        first, *others = [row for row in rows if row.cells[column]] or rows
        cells[column] = first.cells[column]
        for row in others:
            if name_key(row.cells[column]) != name_key(cells[column]):
                problem = Message("contract_cells_disagree", line=first.line, value=cells[column])
                row.refuse(column, problem)
    return cells


def _clean(
    form_class: type[forms.Form], cells: dict[str, str], row: ContractRow, codes: Codes
) -> FormValues:
    data = cells | {"reference": cells["contract_id"]}
    for column in CODE_COLUMNS & data.keys():
        data[column] = codes[column].get(name_key(data[column]), data[column])
    form = form_class(data)
    for field, errors in form.errors.items():
        if field in CODE_COLUMNS:
            accepted = list(dict.fromkeys(codes[field].values()))
            row.refuse(field, Message("contract_code_unknown", codes=accepted))
        row.refuse(field, Message("contract_cell_invalid", form_error=errors[0]))
    return form.cleaned_data


def _with_stored_limits(
    limits: list[FormValues], stored: Terms, contract: FormValues, absent_columns: set[str]
) -> list[FormValues]:
    """The file's limits, with the stored prices and later limits that it has no columns for."""
    limits = [limit | {"meter": limit["meter"] or stored.plan.default_meter} for limit in limits]
    for allowance in stored.allowances:
        blank = dict.fromkeys(LimitForm.base_fields) | {"meter": allowance.meter}
        first = next((limit for limit in limits if limit["meter"] == allowance.meter), None)
        # Data points that follow the pricing unit stay in the contract without a row.
        if first is None and allowance.limit is None and contract["data_points_per_unit"]:
            first = dict(blank)
            limits.append(first)
        if first is None:
            continue
        for name in absent_columns & {"overage_price", "price_per"}:
            first[name] = getattr(allowance, name)
        if "limit_from" in absent_columns:
            for since, limit in allowance.limit_changes:
                if since <= contract["end"]:
                    limits.append(blank | {"limit_from": since, "limit": limit})
    return limits
