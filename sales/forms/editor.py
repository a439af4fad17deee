"""The contract editor's forms: the contract's own, and formsets of allowances and later limits."""

from dataclasses import replace
from typing import Any

from django import forms

from common.vendor import load_vendor
from contracts.amending import InvalidAmendment, with_stored_amendments
from contracts.forms import ContractForm, FormValues, LimitForm
from contracts.models import Contract
from contracts.stages import PlanCopy
from contracts.terms import Terms
from contracts.validation import InvalidTerms, build_terms
from plans.models import Bucket, Meter
from plans.prices import PRICE_DEFAULTS, make_price
from sales.forms.editor_state import (
    ALLOWANCE_FIELDS,
    ALLOWANCES,
    LATER_LIMIT_FIELDS,
    LATER_LIMITS,
    EditorState,
)
from sales.forms.rows import make_formset, problems_in, set_choices, show_defaults


class EditorForms:
    """The editor's forms. Unbound, they show what is typed. Bound, they also check it."""

    def __init__(self, state: EditorState, stored: Contract | None, *, bound: bool) -> None:
        self._stored_terms = stored.terms if stored else None
        self._original = original = state.original
        self.plan = state.plan
        # A fee or a price that the contract was sold without stays blank, and has no default.
        sold = original.first_stage if original and original.plan == self.plan else None
        self.meters = self.plan.sold_meters()

        self.contract = ContractForm(state.contract if bound else None, initial=state.contract)
        set_choices(self.contract, "plan", [(plan.code, plan.name) for plan in state.offered_plans])
        set_choices(
            self.contract, "bucket", [(code, Bucket(code).label) for code in self.plan.buckets]
        )
        fee = None if sold and sold.fee is None else self.plan.fee
        show_defaults(self.contract, currency=self.plan.currency, fee=fee)
        show_defaults(self.contract, payment_days=load_vendor().payment_days)

        self.allowances = _limit_formset(ALLOWANCES, state.allowances, self.meters, bound=bound)
        offers = {offer.meter.code: offer for offer in self.plan.offers.all()}
        for form in self.allowances:
            show_defaults(form, **PRICE_DEFAULTS)
            if offer := offers.get(form.initial.get("meter", "")):
                allowance = sold.allowance(offer.meter) if sold else None
                defaults = offer.price_values
                if allowance and not allowance.price and (price := make_price(defaults)):
                    del defaults[price.required[0]]
                show_defaults(form, limit=offer.limit, **defaults)

        codes_in_use = {row.get("meter") for row in state.allowances}
        meters_in_use = [meter for meter in self.meters if meter.code in codes_in_use]
        self.later_limits = _limit_formset(
            LATER_LIMITS, state.later_limits, meters_in_use, bound=bound
        )
        for form in self.later_limits:
            form.fields["limit_from"].required = True

    @property
    def limits(self) -> list[forms.Form]:
        return [*self.allowances, *self.later_limits]

    @property
    def sells_data_points(self) -> bool:
        return self.plan.sells_data_points_per_unit

    @property
    def can_add_allowance(self) -> bool:
        if self.plan.one_pricing_unit:
            add_ons = sum(offer.add_on for offer in self.plan.offers.all())
            return len(self.allowances) < 1 + add_ons
        return len(self.allowances) < len(self.meters)

    @property
    def data_point_total(self) -> int | None:
        """The limit on data points, shown once its two fields are valid, whatever else is not."""
        if not self.allowances.forms:
            return None
        per_unit = _number_in(self.contract, "data_points_per_unit")
        return per_unit * _number_in(self.allowances[0], "limit") or None

    @property
    def problems(self) -> list[str]:
        return problems_in(self.contract, *self.limits)

    def terms(self, *, draft: bool) -> Terms | None:
        """The terms that are entered. None if the forms have errors."""
        if self.problems:
            return None
        limits = [form.cleaned_data for form in self.limits]
        values, stored = self.contract.cleaned_data, self._stored_terms
        try:
            terms = build_terms(values, limits, draft=draft, stored=self._original)
            if stored is None:  # A renewal has its plan's present name and features.
                terms = replace(terms, plan_copy=PlanCopy.of(terms.plan))
            else:  # A corrected last day is the one that was signed for, so it is no early end.
                terms = replace(terms, original_end=stored.original_end or terms.end)
            return with_stored_amendments(terms, stored)
        except InvalidTerms as error:
            self.add_error(error)
            return None

    def add_error(self, error: InvalidTerms) -> None:
        if error.row is None:
            is_of_a_field = error.field in self.contract.fields and not isinstance(
                error, InvalidAmendment
            )
            self.contract.add_error(
                error.field if is_of_a_field else None, error.message.for_page()
            )
            return
        form = self.limits[error.row]
        shown_fields = LATER_LIMIT_FIELDS if form in self.later_limits else ALLOWANCE_FIELDS
        field = error.field if error.field in shown_fields else "meter"
        form.add_error(field, error.message.for_page())


def _limit_formset(
    prefix: str, rows: list[FormValues], meters: list[Meter], *, bound: bool
) -> "forms.BaseFormSet[Any]":
    formset = make_formset(LimitForm, rows, prefix, bound=bound)
    for form in formset:
        set_choices(form, "meter", [(meter.code, meter.name) for meter in meters])
    return formset


def _number_in(form: forms.Form, name: str) -> int:
    """The number that is typed in a field, or 0 if it is blank or invalid."""
    try:
        return form.fields[name].clean(form[name].value()) or 0
    except forms.ValidationError:
        return 0
