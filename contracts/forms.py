"""The forms for a contract and its limits. The editor, files and the API are all read by these."""

from typing import Any, NamedTuple

from django import forms
from django.core.validators import RegexValidator

from contracts.fields import CurrencyField, DayField, MoneyField, QuantityField
from contracts.models import SupportPlan
from contracts.terms import Terms
from plans.models import Bucket, Meter, Plan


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
    plan = forms.ModelChoiceField(
        Plan.objects.with_offers(), to_field_name="code", empty_label=None
    )
    support_plan = forms.ChoiceField(choices=SupportPlan.choices, required=False)
    start = DayField(label="First day")
    end = DayField(label="Last day")
    bucket = forms.ChoiceField(label="Pricing bucket", choices=Bucket.choices, required=False)
    data_points_per_unit = QuantityField(min_value=1, required=False)
    currency = CurrencyField(required=False)
    fee = MoneyField(label="Fee per bucket", max_digits=15, decimal_places=3, required=False)
    invoice_from = DayField(
        required=False, help_text="Blank is the first day, or today if that was over 31 days ago."
    )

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

    meter = forms.ModelChoiceField(Meter.objects.all(), to_field_name="code", required=False)
    limit = QuantityField(label="Usage limit", required=False)
    limit_from = DayField(label="From", required=False)
    overage_price = MoneyField(max_digits=15, decimal_places=8, required=False)
    price_per = QuantityField(label="Per (units)", min_value=1, required=False)


FormValues = dict[str, Any]


class TermsAsFormValues(NamedTuple):
    contract: FormValues  # For a ContractForm.
    allowances: list[FormValues]  # Each for a LimitForm.
    later_limits: list[FormValues]  # Each for a LimitForm with `limit_from`.


def as_form_values(terms: Terms) -> TermsAsFormValues:
    """The form values from which `build_terms` would make these terms again."""
    contract = {name: getattr(terms, name) for name in ContractForm.base_fields}
    contract["plan"] = terms.plan.code
    allowances, later_limits = [], []
    for allowance in terms.allowances:
        code = allowance.meter.code
        values: FormValues = {"meter": code, "limit": allowance.limit}
        if allowance.overage_price is not None:
            values["overage_price"] = allowance.overage_price
            values["price_per"] = allowance.price_per
        # Unpriced data points that follow the pricing unit need no row: the contract implies them.
        if allowance.limit is not None or allowance.overage_price is not None:
            allowances.append(values)
        for since, limit in allowance.limit_changes:
            later_limits.append({"meter": code, "limit": limit, "limit_from": since})
    return TermsAsFormValues(contract, allowances, later_limits)
