"""The forms that define a plan, and the meters that it sells."""

from copy import deepcopy
from typing import Any

from django import forms
from django.db.models import Q

from common.formats import join_with_or
from common.money import round_money
from common.number_fields import MoneyField, QuantityField
from contracts.fields import CurrencyField, DayField
from contracts.models import Contract
from operations.forms.catalog import check_name_and_code
from operations.forms.fields import CodeField
from plans.models import DEFAULT_CURRENCY, Bucket, Meter, Offer, Plan
from plans.prices import PRICE_FIELDS, price_values_in

# A feature's name, and whether the plan has it or else a text like "Basic". It is a list, as
# in the stored JSON, so that the two compare equal.
Feature = list[str | bool]


class FeaturesField(forms.CharField):
    """A feature on each line, like `Audit log`, `Single sign-on: no` or `Reports: Basic`."""

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, list):
            return value  # It is still the text that was typed.
        return "\n".join(_format_feature(name, included) for name, included in value)

    def clean(self, value: Any) -> list[Feature]:
        lines = super().clean(value).splitlines()
        return [_parse_feature(line) for line in lines if line.strip()]


def _format_feature(name: str, included: str | bool) -> str:
    if included is True:
        return name
    return f"{name}: {included or 'no'}"


def _parse_feature(line: str) -> Feature:
    name, _, text = line.partition(":")
    name, text = name.strip(), text.strip()
    if text.lower() in ("", "yes"):
        return [name, True]
    if text.lower() == "no":
        return [name, False]
    return [name, text]


class PlanForm(forms.ModelForm[Plan]):
    code = CodeField(help_text="For files and the API.")
    buckets = forms.MultipleChoiceField(
        label="Limits may be", choices=Bucket.choices, widget=forms.CheckboxSelectMultiple
    )
    adjustment_days = forms.IntegerField(
        label="Days until a month is final",
        min_value=0,
        max_value=60,
        initial=8,
        help_text="Until then, late usage needs no adjustment.",
    )
    currency = CurrencyField(initial=DEFAULT_CURRENCY)
    fee = MoneyField(label="Default fee", max_digits=15, decimal_places=3, required=False)
    on_sale_from = DayField(required=False)
    on_sale_until = DayField(required=False, help_text="By a contract's first day.")
    features = FeaturesField(
        required=False,
        widget=forms.Textarea({"rows": 3}),
        help_text="One a line, like Audit log, or Single sign-on: no, or Reports: Basic.",
    )

    class Meta:
        model = Plan
        fields = (
            "name",
            "code",
            "adjustment_days",
            "currency",
            "fee",
            "buckets",
            "on_sale_from",
            "on_sale_until",
            "features",
        )

    def clean_buckets(self) -> list[str]:
        """A bucket that one of the plan's contracts has cannot be taken away."""
        buckets: list[str] = self.cleaned_data["buckets"]
        if self.instance.pk:
            contracts = Contract.objects.filter(plan=self.instance)
            if contract := contracts.exclude(bucket__in=buckets).first():
                raise forms.ValidationError(
                    f"{contract} is {contract.get_bucket_display()}. Keep that."
                )
        return buckets

    def clean(self) -> dict[str, Any]:
        super().clean()
        check_name_and_code(self)
        values = self.cleaned_data
        first_day, last_day = values.get("on_sale_from"), values.get("on_sale_until")
        if first_day and last_day and last_day < first_day:
            self.add_error("on_sale_until", "This must not be before the first day on sale.")
        fee, currency = values.get("fee"), values.get("currency")
        if fee and currency and fee != round_money(fee, currency):
            self.add_error("fee", f"{currency} has fewer decimal places. Round the fee.")
        return values


class OfferForm(forms.ModelForm[Offer]):
    limit = QuantityField(label="Default limit", required=False)

    class Meta:
        model = Offer
        fields = ("meter", "limit")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["meter"] = forms.ModelChoiceField(
            Meter.objects.offered(), empty_label="Choose a meter"
        )
        self.fields |= deepcopy(PRICE_FIELDS)
        self.initial = {**self.initial, **self.instance.price_values}

    def save(self, commit: bool = True) -> Offer:
        self.instance.price_values = price_values_in(self.cleaned_data)
        return super().save(commit)


class BaseOfferFormSet(forms.BaseInlineFormSet[Offer, Plan, OfferForm]):
    def clean(self) -> None:
        super().clean()
        if any(self.errors):
            return
        offered = [
            form.cleaned_data["meter"]
            for form in self.forms
            if form.cleaned_data and form not in self.deleted_forms
        ]
        if not offered:
            raise forms.ValidationError("A plan sells at least one meter. Choose one.")
        if self.instance.pk:
            dropped = [meter.name for meter in self._meters_in_use() if meter not in offered]
            if dropped:
                raise forms.ValidationError(
                    f"Contracts on this plan use {join_with_or(dropped)}. Keep it."
                )

    def _meters_in_use(self) -> list[Meter]:
        plan = self.instance
        contracts = Contract.objects.with_terms().filter(Q(plan=plan) | Q(amendments__plan=plan))
        stages = [stage for contract in contracts.distinct() for stage in contract.terms.stages]
        meters = [meter for stage in stages if stage.plan == plan for meter in stage.meters]
        return list(dict.fromkeys(meters))


OfferFormSet = forms.inlineformset_factory(
    Plan, Offer, form=OfferForm, formset=BaseOfferFormSet, extra=1, can_delete_extra=False
)
