"""Converting between a contract's JSON and its terms, with the same checks as in the editor."""

from decimal import Decimal

from django import forms

from common.dates import utc_today
from common.errors import Refusal
from contracts.amending import (
    AmendmentRow,
    InvalidAmendment,
    rows_of,
    with_amendments,
    with_stored_amendments,
)
from contracts.declarations import ALL_TERMS, KEPT_IF_LEFT_OUT
from contracts.forms import (
    AllowanceChangeForm,
    AmendmentForm,
    ContractForm,
    FormValues,
    LimitForm,
    amendment_form_values,
    as_form_values,
)
from contracts.models import Contract
from contracts.stages import AmendmentTerms
from contracts.terms import Terms
from contracts.validation import InvalidTerms, build_terms


def contract_values(contract: Contract, *, with_prices: bool, with_notes: bool) -> FormValues:
    """The values for a ContractSerializer to show."""
    shown = {term.name for term in ALL_TERMS if with_prices or not term.is_money}
    if not with_notes:
        shown.remove("note")
    values = as_form_values(contract.terms)
    amendments = contract.terms.amendments_without_ramps
    return {
        **_for_json(values.contract, shown),
        "contract_id": contract.reference,
        "status": contract.status(utc_today()),
        "version": contract.version,
        "draft": contract.draft,
        "fee_per": contract.fee_per or None,
        "limits": [_for_json(limit, shown) for limit in values.allowances + values.later_limits],
        "amendments": [_amendment_values(amendment, shown) for amendment in amendments],
    }


def terms_from_values(values: FormValues, stored: Terms | None = None) -> Terms:
    """Makes terms from a ContractSerializer's validated data. They will replace `stored`."""
    kept = {name: getattr(stored, name) for name in KEPT_IF_LEFT_OUT} if stored else {}
    contract = _clean(ContractForm(kept | values | {"reference": values["contract_id"]}))
    limits = [
        _clean(LimitForm(limit), f"limits[{index}].")
        for index, limit in enumerate(values["limits"])
    ]
    try:
        terms = build_terms(contract, limits, draft=values["draft"], stored=stored)
        if "amendments" not in values:
            return with_stored_amendments(terms, stored)
        return with_amendments(terms, _amendment_rows(values["amendments"]), stored)
    except InvalidAmendment as error:
        path = "amendments"
        if error.source:
            # The date, fee and plan belong to the amendment, whichever of its limits is at fault.
            is_of_amendment = error.field in AmendmentForm().fields
            path = (
                error.source.partition("limits")[0] if is_of_amendment else error.source
            ) + error.field
        raise Refusal("problem_at", place=path, problem=error.message) from None
    except InvalidTerms as error:
        path = error.field if error.row is None else f"limits[{error.row}].{error.field}"
        raise Refusal("problem_at", place=path, problem=error.message) from None


def _amendment_values(amendment: AmendmentTerms, shown: set[str]) -> FormValues:
    rows = [_for_json(amendment_form_values(row), shown) for row in rows_of([amendment])]
    return rows[0] | {"limits": [row for row in rows if "meter" in row]}


def _amendment_rows(amendments: list[FormValues]) -> list[AmendmentRow]:
    """Each row's source is the start of its fields' JSON paths, like `amendments[0].limits[1].`."""
    rows = []
    for index, amendment in enumerate(amendments):
        path = f"amendments[{index}]."
        values = _clean(AmendmentForm(amendment), path)
        rows.append(AmendmentRow(values["effective"], values, source=path))
        for limit_index, limit in enumerate(amendment.get("limits", [])):
            limit_path = f"{path}limits[{limit_index}]."
            change = _clean(AllowanceChangeForm(limit), limit_path)
            rows.append(AmendmentRow(values["effective"], change, source=limit_path))
    return rows


def _for_json(values: FormValues, shown: set[str]) -> FormValues:
    """Writes each decimal as text without trailing zeros: 99.500 becomes "99.5"."""
    return {
        name: f"{value.normalize():f}" if isinstance(value, Decimal) else value
        for name, value in values.items()
        if name in shown
    }


def _clean(form: forms.Form, path_start: str = "") -> FormValues:
    """Returns the form's cleaned data, or raises a refusal for its first error."""
    if form.is_valid():
        return form.cleaned_data
    field, errors = next(iter(form.errors.items()))
    path = path_start + ("contract_id" if field == "reference" else field)
    value = str(form.data.get(field))
    choices = [str(code) for code, _ in getattr(form.fields[field], "choices", ()) if code]
    if choices:
        raise Refusal("contract_choice_invalid", path=path, value=value, choices=choices)
    raise Refusal("contract_value_invalid", path=path, value=value, problem=errors[0])
