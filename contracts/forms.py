"""The forms for a contract and its limits. The editor, files and the API are all read by these."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from django import forms
from django.core.validators import RegexValidator
from django.db.models import QuerySet

from contracts.amending import AmendmentRow
from contracts.fields import CurrencyField, DayField, MoneyField, QuantityField
from contracts.models import FeePer, SupportPlan
from contracts.terms import Terms
from plans.models import Bucket, Meter, Plan


class CodeField(forms.ModelChoiceField):  # type: ignore[type-arg]
    """A plan or a meter, by its code. Set `fetched` to spare each of many forms its queries."""

    fetched: Mapping[str, Any] = MappingProxyType({})

    def __init__(self, queryset: QuerySet[Any], **kwargs: Any) -> None:
        super().__init__(queryset, to_field_name="code", **kwargs)

    def to_python(self, value: Any) -> Any:
        return (value and self.fetched.get(str(value))) or super().to_python(value)


class ContractForm(forms.Form):
    reference = forms.CharField(
        label="Contract ID",
        max_length=60,
        validators=[
            RegexValidator(
                r"^\w[\w ./#:-]*\Z",
                "Start with a letter or a digit, then use letters, digits, spaces and . / # : - _",
            )
        ],
    )
    plan = CodeField(Plan.objects.with_offers(), empty_label=None)
    support_plan = forms.ChoiceField(choices=SupportPlan.choices, required=False)
    start = DayField(label="First day")
    end = DayField(label="Last day")
    bucket = forms.ChoiceField(label="Pricing Bucket", choices=Bucket.choices, required=False)
    data_points_per_unit = QuantityField(min_value=1, required=False)
    currency = CurrencyField(required=False)
    fee = MoneyField(max_digits=15, decimal_places=3, required=False)
    fee_per = forms.ChoiceField(
        label="Fee is charged",
        choices=[("", "Per Pricing Bucket"), *FeePer.choices],
        required=False,
    )
    fee_until = DayField(
        label="Fee kept until", required=False, help_text="Blank credits the days after the last."
    )
    invoice_from = DayField(
        required=False, help_text="Charges before this day count as billed elsewhere."
    )
    payment_days = forms.IntegerField(
        label="Days to pay", min_value=0, max_value=365, required=False
    )
    po_number = forms.CharField(label="PO number", max_length=60, required=False)

    def clean_support_plan(self) -> str:
        return str(self.cleaned_data["support_plan"] or SupportPlan.STANDARD)

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if plan := values.get("plan"):
            values["bucket"] = values.get("bucket") or plan.buckets[0]
            values["currency"] = values.get("currency") or plan.currency
        return values


class LimitForm(forms.Form):
    """An allowance or, with `limit_from`, a later limit of one."""

    meter = CodeField(Meter.objects.all(), required=False)
    limit = QuantityField(label="Usage limit", required=False)
    limit_from = DayField(label="From", required=False)
    overage_price = MoneyField(max_digits=15, decimal_places=8, required=False)
    price_per = QuantityField(label="Per (units)", min_value=1, required=False)


class AmendmentForm(forms.Form):
    """An amendment's date, and what it changes apart from allowances. A blank changes nothing."""

    effective = DayField(label="Takes effect on")
    note = forms.CharField(max_length=1000, required=False, help_text="Only staff see it.")
    plan = CodeField(Plan.objects.with_offers(), required=False)
    support_plan = forms.TypedChoiceField(
        choices=SupportPlan.choices, required=False, empty_value=None
    )
    fee = MoneyField(max_digits=15, decimal_places=3, required=False)
    data_points_per_unit = QuantityField(min_value=1, required=False)


class AllowanceChangeForm(LimitForm):
    """What an amendment changes about one allowance. A blank changes nothing."""

    limit_from = None  # type: ignore[assignment]
    remove = forms.BooleanField(required=False)

    def clean_remove(self) -> bool | None:
        return self.cleaned_data["remove"] or None


FormValues = dict[str, Any]


class TermsAsFormValues(NamedTuple):
    contract: FormValues  # For a ContractForm.
    allowances: list[FormValues]  # Each for a LimitForm.
    later_limits: list[FormValues]  # Each for a LimitForm with `limit_from`.


def as_form_values(terms: Terms) -> TermsAsFormValues:
    """The form values from which `build_terms` would make the first terms and ramps again."""
    contract = {name: getattr(terms, name) for name in ContractForm.base_fields}
    contract["plan"] = terms.plan.code
    allowances = []
    for allowance in terms.allowances:
        values: FormValues = {"meter": allowance.meter.code, "limit": allowance.limit}
        if allowance.price:
            values["overage_price"], values["price_per"] = allowance.price
        # Unpriced data points that follow the pricing unit need no row: the contract implies them.
        if allowance.limit is not None or allowance.price:
            allowances.append(values)
    later_limits = [
        {"meter": allowance.meter.code, "limit": change.limit, "limit_from": ramp.effective}
        for allowance in terms.allowances
        for ramp in terms.ramps
        if (change := ramp.allowance(allowance.meter))
    ]
    return TermsAsFormValues(contract, allowances, later_limits)


def amendment_form_values(row: AmendmentRow) -> FormValues:
    """The values for an AmendmentForm and an AllowanceChangeForm. Blank ones are left out."""
    names = (*AmendmentForm.base_fields, *AllowanceChangeForm.base_fields)
    values = {name: getattr(row, name) for name in names if getattr(row, name) is not None}
    for name in values.keys() & {"plan", "meter"}:
        values[name] = values[name].code
    return values
