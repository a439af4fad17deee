"""The values of a contract and of its allowances. Files and pages are both read through these."""

from typing import Any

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
        Plan.objects.prefetch_related("offers__meter"), to_field_name="code", empty_label=None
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


Values = dict[str, Any]


def form_values(terms: Terms) -> tuple[Values, list[Values], list[Values]]:
    """Terms as these forms take them: the contract, its allowances, and their later limits."""
    contract = {name: getattr(terms, name) for name in ContractForm.base_fields}
    allowances = [
        {"meter": allowance.meter.code, "limit": allowance.limit}
        | ({} if price is None else {"overage_price": price, "price_per": allowance.price_per})
        for allowance in terms.allowances
        for price in [allowance.overage_price]
        if allowance.limit is not None or price is not None
    ]
    changes = [
        {"meter": allowance.meter.code, "limit": limit, "limit_from": since}
        for allowance in terms.allowances
        for since, limit in allowance.limit_changes
    ]
    return contract | {"plan": terms.plan.code}, allowances, changes
