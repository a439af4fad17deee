"""The forms for a contract and its limits. The editor, files and the API are all read by these."""

from copy import deepcopy
from typing import Any, ClassVar, NamedTuple

from django import forms

from contracts import declarations
from contracts.amending import AmendmentRow
from contracts.ramps import later_limits
from contracts.stages import AllowanceTerms
from contracts.terms import Terms
from plans.models import Meter, Plan
from plans.prices import PRICE_FIELDS

FormValues = dict[str, Any]


class DeclaredForm(forms.Form):
    """A form with a field for each of its declared terms."""

    terms: ClassVar[tuple[declarations.Declaration, ...]]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields = {term.name: deepcopy(term.field) for term in self.terms}
        self.order_fields(self.field_order)

    def price_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name in PRICE_FIELDS]


class ContractForm(DeclaredForm):
    terms = declarations.CONTRACT_TERMS
    # Problems are listed in the editor's order, which has these above the fee.
    field_order = (
        "reference",
        "plan",
        "support_plan",
        "start",
        "end",
        "bucket",
        "data_points_per_unit",
    )

    def clean_support_plan(self) -> str:
        return str(self.cleaned_data["support_plan"] or declarations.SupportPlan.STANDARD)

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if plan := values.get("plan"):
            values["bucket"] = values.get("bucket") or plan.buckets[0]
            values["currency"] = values.get("currency") or plan.currency
        return values


class LimitForm(DeclaredForm):
    terms = declarations.LIMIT_TERMS


class ChangeForm(DeclaredForm):
    """A form of an amendment. A blank or an unticked box changes nothing, and becomes None."""

    def clean(self) -> FormValues:
        return {
            name: None if value == "" or value is False else value
            for name, value in self.cleaned_data.items()
        }


class AmendmentForm(ChangeForm):
    terms = declarations.AMENDMENT_TERMS


class AllowanceChangeForm(ChangeForm):
    terms = declarations.ALLOWANCE_CHANGE_TERMS


class TermsAsFormValues(NamedTuple):
    contract: FormValues  # For a ContractForm.
    allowances: list[FormValues]  # Each for a LimitForm.
    later_limits: list[FormValues]  # Each for a LimitForm with `limit_from`.


def as_form_values(terms: Terms) -> TermsAsFormValues:
    """The form values from which `build_terms` would make the first terms and ramps again."""
    contract = {term.name: getattr(terms, term.name) for term in ContractForm.terms}
    allowances = [
        _with_codes(allowance_values(each))
        for each in terms.allowances
        # Unpriced data points that follow the pricing unit need no row: the contract implies them.
        if each.limit is not None or each.price
    ]
    ramps = [
        {"meter": each.meter.code, "limit": each.limit, "limit_from": each.limit_from}
        for allowance in terms.allowances
        for each in later_limits(terms)
        if each.meter == allowance.meter
    ]
    return TermsAsFormValues(_with_codes(contract), allowances, ramps)


def allowance_values(allowance: AllowanceTerms) -> FormValues:
    """An allowance of the first terms, as a LimitForm would clean it."""
    return {"meter": allowance.meter, "limit": allowance.limit, **allowance.price_values}


def amendment_form_values(row: AmendmentRow) -> FormValues:
    """The values for an AmendmentForm and an AllowanceChangeForm. Blank ones are left out."""
    values = {name: value for name, value in row.values.items() if value is not None}
    return _with_codes({"effective": row.effective, **values})


def _with_codes(values: FormValues) -> FormValues:
    return {
        name: value.code if isinstance(value, Plan | Meter) else value
        for name, value in values.items()
    }
