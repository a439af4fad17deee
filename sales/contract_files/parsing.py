"""Turning the rows of a contracts file into terms, through the same forms as the editor."""

from contextlib import suppress
from dataclasses import dataclass

from django import forms

from accounts.names import name_key
from common.errors import Refusal
from common.messages import Message
from common.tables.spreadsheet_changes import ROUNDED_NUMBER
from contracts.amending import (
    AmendmentRow,
    InvalidAmendment,
    with_amendments,
    with_stored_amendments,
)
from contracts.declarations import AMENDABLE, CONTRACT_TERMS, KEPT_IF_LEFT_OUT
from contracts.fields import CodeField
from contracts.forms import (
    AllowanceChangeForm,
    AmendmentForm,
    ContractForm,
    FormValues,
    LimitForm,
    allowance_values,
)
from contracts.models import Contract
from contracts.ramps import later_limits
from contracts.terms import Terms
from contracts.validation import InvalidTerms, build_terms
from plans.models import Meter, Plan
from sales.contract_files.amendment_rows import with_stored_values
from sales.contract_files.columns import CODE_COLUMNS, COLUMNS, YES_OR_NO_COLUMNS
from sales.contract_files.matching import MatchedRows, match_rows
from sales.contract_files.notices import first_few, warnings_about_rows
from sales.contract_files.reading import ContractRow

YES_OR_NO = {
    "yes": True,
    "true": True,
    "1": True,
    "no": False,
    "false": False,
    "0": False,
    "": False,
}


class _Cleaner:
    """Reads cells through the editor's forms, with plans and meters fetched once for the file."""

    def __init__(self) -> None:
        fields = ContractForm().fields | LimitForm().fields
        # For each of CODE_COLUMNS, the code that an accepted text stands for, by its `name_key`.
        self._codes = {
            column: {
                name_key(str(text)): str(code)
                for code, label in fields[column].widget.choices
                for text in (label, code)
                if code
            }
            for column in CODE_COLUMNS
        }
        self._objects: dict[str, dict[str, Plan] | dict[str, Meter]] = {
            "plan": {plan.code: plan for plan in Plan.objects.with_offers()},
            "meter": {meter.code: meter for meter in Meter.objects.all()},
        }

    def clean(
        self, form_class: type[forms.Form], cells: dict[str, str], row: ContractRow
    ) -> FormValues:
        data = cells | {"reference": cells["contract_id"]}
        for column in CODE_COLUMNS & data.keys():
            # An exact code comes first: an earlier release may have stored `Team` and `team`.
            if data[column] not in self._objects.get(column, ()):
                data[column] = self._codes[column].get(name_key(data[column]), data[column])
        form = form_class(data)
        for name, field in form.fields.items():
            if isinstance(field, CodeField):
                field.fetched = self._objects[name]
        for name, errors in form.errors.items():
            if name in CODE_COLUMNS:
                accepted = list(dict.fromkeys(self._codes[name].values()))
                row.refuse(name, Message("contract_code_unknown", codes=accepted))
            row.refuse(name, Message("contract_cell_invalid", form_error=errors[0]))
        # A checkbox would take "no" for a tick.
        for name in YES_OR_NO_COLUMNS & form.fields.keys():
            form.cleaned_data[name] = _yes_or_no(cells, name, row)
        return form.cleaned_data


@dataclass(frozen=True)
class ContractInFile:
    organization: str
    terms: Terms
    stored: Contract | None  # As it was when the file was read.
    first_row: ContractRow


@dataclass(frozen=True)
class ParsedFile:
    contracts: list[ContractInFile]
    warnings: list[Message]  # About rows and cells that are not taken as they stand.


def parse_contracts(rows: list[ContractRow]) -> ParsedFile:
    """Makes terms of the rows, or refuses the file and names each bad contract's first problem."""
    cleaner = _Cleaner()
    groups = match_rows(rows)
    contracts, problems = [], []
    for matched in groups:
        try:
            if contract := _parse_matched(matched, cleaner):
                contracts.append(contract)
        except Refusal as refusal:
            problems.append(refusal.message)
    if problems:
        raise Refusal("contract_problems", problems=first_few(problems))
    return ParsedFile(contracts, warnings_about_rows(groups))


def _parse_matched(matched: MatchedRows, cleaner: _Cleaner) -> ContractInFile | None:
    """Parses one contract's rows. An old download never undoes what was done to it since."""
    rows, stored = matched.rows, matched.stored
    if matched.is_unedited:
        if stored is None:
            return None
        return ContractInFile(stored.organization.slug, stored.terms, stored, rows[0])
    if matched.is_deleted:
        problem = Message("contract_rows_of_deleted", contract=matched.reference)
    elif stored and matched.is_out_of_date:
        with suppress(Refusal):
            contract = _parse_contract(rows, stored, cleaner)
            if contract.terms.is_same_deal(stored.terms):  # As when a file is uploaded twice.
                return contract
        problem = Message(
            "contract_rows_outdated", contract=stored, changes=matched.changes_since()
        )
    else:
        _refuse_rounded_po_number(rows, stored)
        return _parse_contract(rows, stored, cleaner)
    raise Refusal("problem_at", place=rows[0].place, problem=problem)


def _refuse_rounded_po_number(rows: list[ContractRow], stored: Contract | None) -> None:
    for row in rows:
        cell = row.cells.get("po_number", "")
        if ROUNDED_NUMBER.fullmatch(cell) and not (stored and stored.po_number == cell):
            row.refuse("po_number", Message("contract_cell_rounded"))


def _parse_contract(
    all_rows: list[ContractRow], stored: Contract | None, cleaner: _Cleaner
) -> ContractInFile:
    rows = [row for row in all_rows if not row.is_amendment]
    amendment_rows = [row for row in all_rows if row.is_amendment]
    if not rows:
        all_rows[0].refuse("effective", Message("contract_first_terms_missing"))
    cells = _contract_cells(rows, amendment_rows)
    absent_columns = set(COLUMNS) - set(cells)
    old = stored.terms if stored else None

    terms = _first_terms(rows, cells, old, absent_columns, cleaner)
    amendments = [
        with_stored_values(_amendment_row(row, cleaner), old, absent_columns)
        for row in amendment_rows
    ]
    try:
        if "effective" in absent_columns:
            terms = with_stored_amendments(terms, old)
        else:
            terms = with_amendments(terms, amendments, old)
    except InvalidAmendment as error:
        if error.source:
            error.source.refuse(error.field, error.problem)
        raise Refusal("problem_at", place=rows[0].place, problem=error.message) from None
    return ContractInFile(cells["organization"], terms, stored, rows[0])


def _first_terms(
    rows: list[ContractRow],
    cells: dict[str, str],
    stored: Terms | None,
    absent_columns: set[str],
    cleaner: _Cleaner,
) -> Terms:
    if stored and "bucket" in absent_columns:
        cells = cells | {"bucket": stored.bucket}
    contract = cleaner.clean(ContractForm, cells, rows[0])
    if not cells["organization"]:
        rows[0].refuse("organization", Message("contract_organization_missing"))
    draft = _yes_or_no(cells, "draft", rows[0])
    limits = [cleaner.clean(LimitForm, row.cells, row) for row in rows]
    for row in rows:
        if _yes_or_no(row.cells, "remove", row):
            row.refuse("remove", Message("contract_remove_without_date"))

    # A column that the file lacks leaves its terms as they are. Only a blank cell clears them.
    if stored:
        is_same_plan = stored.plan == contract["plan"]
        kept_fields = contract.keys() if is_same_plan else set(KEPT_IF_LEFT_OUT)
        for name in absent_columns & kept_fields:
            contract[name] = getattr(stored, name)
        if is_same_plan:
            draft = stored.draft if "draft" in absent_columns else draft
            limits = _with_stored_limits(limits, stored, contract, absent_columns)
    try:
        return build_terms(contract, limits, draft=draft, stored=stored)
    except InvalidTerms as error:
        # A limit that was kept from the stored contract has no row of its own.
        rows[min(error.row or 0, len(rows) - 1)].refuse(error.field, error.message)


def _amendment_row(row: ContractRow, cleaner: _Cleaner) -> AmendmentRow:
    if row.cells.get("limit_from"):
        row.refuse("limit_from", Message("contract_two_dates"))
    values = cleaner.clean(AmendmentForm, row.cells, row)
    values |= cleaner.clean(AllowanceChangeForm, row.cells, row)
    changes = {name: value for name, value in values.items() if value is not False}
    return AmendmentRow(values["effective"], changes, source=row)


def _yes_or_no(cells: dict[str, str], column: str, row: ContractRow) -> bool:
    answer = YES_OR_NO.get(cells.get(column, "").lower())
    if answer is None:
        row.refuse(column, Message("contract_yes_or_no_unclear"))
    return answer


def _contract_cells(rows: list[ContractRow], amendment_rows: list[ContractRow]) -> dict[str, str]:
    """A contract's own cells, which may be repeated on each of its rows or be given on any one."""
    cells = dict(rows[0].cells)
    own_columns = {"organization", "draft", *(term.name for term in CONTRACT_TERMS)}
    for column in cells:
        if column not in own_columns:
            continue
        first, *others = [row for row in rows if row.cells[column]] or rows
        value = cells[column] = first.cells[column]
        for row in others:
            if name_key(row.cells[column]) != name_key(value):
                row.refuse(column, Message("contract_cells_disagree", line=first.line, value=value))
        for row in amendment_rows if column not in AMENDABLE else ():
            if name_key(row.cells[column]) not in ("", name_key(value)):
                problem = Message("contract_term_cannot_be_amended", line=first.line, value=value)
                row.refuse(column, problem)
    return cells


def _with_stored_limits(
    limits: list[FormValues], stored: Terms, contract: FormValues, absent_columns: set[str]
) -> list[FormValues]:
    """The file's limits, with the stored prices and later limits that it has no columns for."""
    if "meter" in absent_columns and len(limits) == 1:
        # The row is about the first allowance, and says nothing of the others.
        main, *others = stored.allowances
        limits = [limits[0] | {"meter": main.meter}, *map(allowance_values, others)]
    limits = [limit | {"meter": limit["meter"] or stored.plan.default_meter} for limit in limits]
    for allowance in stored.allowances:
        first = next((limit for limit in limits if limit["meter"] == allowance.meter), None)
        # Data points that follow the pricing unit stay in the contract without a row.
        if first is None and allowance.limit is None and contract["data_points_per_unit"]:
            first = {"meter": allowance.meter}
            limits.append(first)
        if first is None:
            continue
        kept = allowance_values(allowance)
        first |= {name: kept[name] for name in absent_columns & kept.keys()}
        if "limit_from" in absent_columns:
            limits += [
                each._asdict()
                for each in later_limits(stored)
                if each.meter == allowance.meter and each.limit_from <= contract["end"]
            ]
    return limits
