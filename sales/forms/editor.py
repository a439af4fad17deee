"""The contract editor's forms: the contract's own, and one for each row of limits."""

from typing import Any

from django import forms

from contracts.forms import ContractForm, FormValues, LimitForm
from contracts.models import Contract
from contracts.terms import Terms
from contracts.validation import InvalidTerms, build_terms
from plans.models import DATA_POINTS, Bucket, Meter
from sales.forms.editor_state import (
    ALLOWANCE_FIELDS,
    ALLOWANCES,
    LATER_LIMIT_FIELDS,
    LATER_LIMITS,
    EditorState,
)


class EditorForms:
    """Unbound, they only show the state. Bound, they also validate it and show its errors."""

    def __init__(self, state: EditorState, stored: Contract | None, *, bound: bool) -> None:
        self._bound = bound
        self._stored_terms = stored.terms if stored else None
        self.plan = state.plan
        self.meters = self.plan.sold_meters()

        self.contract = self._form(ContractForm, state.contract)
        _set_choices(
            self.contract, "plan", [(plan.code, plan.name) for plan in state.offered_plans]
        )
        _set_choices(
            self.contract, "bucket", [(code, Bucket(code).label) for code in self.plan.buckets]
        )
        _show_defaults(self.contract, currency=self.plan.currency, fee=self.plan.fee)

        self.allowances = self._limit_forms(ALLOWANCES, state.allowances, self.meters)
        offers = {offer.meter.code: offer for offer in self.plan.offers.all()}
        for form in self.allowances:
            _show_defaults(form, price_per=1)
            if offer := offers.get(form.initial.get("meter", "")):
                _show_defaults(
                    form,
                    limit=offer.limit,
                    overage_price=offer.overage_price,
                    price_per=offer.price_per,
                )

        codes_in_use = {row.get("meter") for row in state.allowances}
        meters_in_use = [meter for meter in self.meters if meter.code in codes_in_use]
        self.later_limits = self._limit_forms(LATER_LIMITS, state.later_limits, meters_in_use)
        for form in self.later_limits:
            form.fields["limit_from"].required = True

    @property
    def limits(self) -> list[forms.Form]:
        return self.allowances + self.later_limits

    @property
    def sells_data_points(self) -> bool:
        return self.plan.sells(DATA_POINTS)

    @property
    def can_add_allowance(self) -> bool:
        if self.plan.one_pricing_unit:
            add_ons = sum(offer.add_on for offer in self.plan.offers.all())
            return len(self.allowances) < 1 + add_ons
        return len(self.allowances) < len(self.meters)

    @property
    def data_point_total(self) -> int | None:
        """The limit on data points, shown once its two fields are valid, whatever else is not."""
        if not self.allowances:
            return None
        per_unit = _number_in(self.contract, "data_points_per_unit")
        return per_unit * _number_in(self.allowances[0], "limit") or None

    @property
    def problems(self) -> list[str]:
        return [
            f"{field.label}: {error}"
            for form in (self.contract, *self.limits)
            for field in form
            for error in field.errors
        ]

    def terms(self, *, draft: bool) -> Terms | None:
        """None if the forms have errors."""
        if self.problems:
            return None
        limits = [form.cleaned_data for form in self.limits]
        try:
            return build_terms(
                self.contract.cleaned_data, limits, draft=draft, stored=self._stored_terms
            )
        except InvalidTerms as error:
            self.add_error(error)
            return None

    def add_error(self, error: InvalidTerms) -> None:
        if error.row is None:
            self.contract.add_error(error.field, error.message.for_page())
            return
        form = self.limits[error.row]
        shown_fields = LATER_LIMIT_FIELDS if form in self.later_limits else ALLOWANCE_FIELDS
        field = error.field if error.field in shown_fields else "meter"
        form.add_error(field, error.message.for_page())

    def _limit_forms(
        self, prefix: str, rows: list[FormValues], meters: list[Meter]
    ) -> list[forms.Form]:
        limit_forms = []
        for index, row in enumerate(rows):
            form = self._form(LimitForm, row, f"{prefix}-{index}")
            _set_choices(form, "meter", [(meter.code, meter.name) for meter in meters])
            limit_forms.append(form)
        return limit_forms

    def _form(
        self, form_class: type[forms.Form], values: FormValues, prefix: str = ""
    ) -> forms.Form:
        data = {f"{prefix}-{name}" if prefix else name: value for name, value in values.items()}
        return form_class(data if self._bound else None, initial=values, prefix=prefix)


def _set_choices(form: forms.Form, name: str, choices: list[tuple[str, Any]]) -> None:
    """Sets what a menu offers. Other values still reach `build_terms`, which says why they fail."""
    form.fields[name].widget.choices = choices


def _show_defaults(form: forms.Form, **defaults: object) -> None:
    """Shows in grey the value that each field takes if it is left blank."""
    for name, default in defaults.items():
        if default is not None:
            form.fields[name].widget.attrs["placeholder"] = form.fields[name].prepare_value(default)


def _number_in(form: forms.Form, name: str) -> int:
    """The number that is typed in a field, or 0 if it is blank or invalid."""
    try:
        return form.fields[name].clean(form[name].value()) or 0
    except forms.ValidationError:
        return 0
