"""Converting between a contract's JSON and its terms, with the same checks as in the editor."""

from decimal import Decimal

from django import forms

from common.dates import utc_today
from common.errors import Refusal
from contracts.forms import ContractForm, FormValues, LimitForm, as_form_values
from contracts.models import Contract
from contracts.terms import Terms
from contracts.validation import InvalidTerms, build_terms

PRICE_FIELDS = ("fee", "overage_price", "price_per")


def contract_values(contract: Contract, *, with_prices: bool) -> FormValues:
    """The values for a ContractSerializer to show."""
    values = as_form_values(contract.terms)
    limits = [*values.allowances, *values.later_limits]
    return {
        **_for_json(values.contract, with_prices=with_prices),
        "contract_id": contract.reference,
        "status": contract.status(utc_today()),
        "version": contract.version,
        "draft": contract.draft,
        "limits": [_for_json(limit, with_prices=with_prices) for limit in limits],
    }


def terms_from_values(values: FormValues, stored: Terms | None = None) -> Terms:
    """Makes terms from a ContractSerializer's validated data. They will replace `stored`."""
    contract = _clean(ContractForm(values | {"reference": values["contract_id"]}))
    limits = [_clean(LimitForm(limit), index) for index, limit in enumerate(values["limits"])]
    try:
        return build_terms(contract, limits, draft=values["draft"], stored=stored)
    except InvalidTerms as error:
        path = _json_path(error.field, error.row)
        raise Refusal("problem_at", place=path, problem=error.message) from None


def _for_json(values: FormValues, *, with_prices: bool) -> FormValues:
    """Writes each decimal as text without trailing zeros: 99.500 becomes "99.5"."""
    return {
        name: f"{value.normalize():f}" if isinstance(value, Decimal) else value
        for name, value in values.items()
        if with_prices or name not in PRICE_FIELDS
    }


def _clean(form: forms.Form, limit_index: int | None = None) -> FormValues:
    """Returns the form's cleaned data, or raises a refusal for its first error."""
    if form.is_valid():
        return form.cleaned_data
    field, errors = next(iter(form.errors.items()))
    path = _json_path("contract_id" if field == "reference" else field, limit_index)
    value = str(form.data.get(field))
    choices = [str(code) for code, _ in getattr(form.fields[field], "choices", ()) if code]
    if choices:
        raise Refusal("contract_choice_invalid", path=path, value=value, choices=choices)
    raise Refusal("contract_value_invalid", path=path, value=value, problem=errors[0])


def _json_path(field: str, limit_index: int | None) -> str:
    return field if limit_index is None else f"limits[{limit_index}].{field}"
