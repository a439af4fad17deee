"""Operations staff define plans here, and hide the built-in ones that are not sold."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.validators import validate_slug
from django.db import transaction
from django.db.models import Count, ProtectedError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest
from common.formats import either
from common.forms import submitted
from common.money import rounded
from contracts.fields import CurrencyField, DayField, MoneyField, QuantityField
from contracts.models import Contract
from operations.views.access import operations_only
from plans.models import Bucket, Meter, Offer, Plan

WORDS = {"yes": True, "": True, "no": False}


class FeaturesField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return "\n".join(name if has is True else f"{name}: {has or 'no'}" for name, has in value)

    def clean(self, value: Any) -> list[tuple[str, str | bool]]:
        lines = [line.partition(":") for line in super().clean(value).splitlines() if line.strip()]
        return [
            (name.strip(), WORDS.get(has.strip().lower(), has.strip())) for name, _, has in lines
        ]


class PlanForm(forms.ModelForm[Plan]):
    code = forms.CharField(
        max_length=50, validators=[validate_slug], help_text="For files and the API."
    )
    buckets = forms.MultipleChoiceField(choices=Bucket.choices, widget=forms.CheckboxSelectMultiple)
    adjustment_days = forms.IntegerField(
        min_value=0, max_value=60, initial=8, help_text="How long a month stays Provisional."
    )
    currency = CurrencyField(initial="USD")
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
            *("name", "code", "adjustment_days", "currency", "fee", "buckets"),
            *("on_sale_from", "on_sale_until", "features"),
        )

    def clean(self) -> dict[str, Any]:
        super().clean()
        values = self.cleaned_data
        if Plan.objects.filter(name__iexact=values.get("name")).exclude(pk=self.instance.pk):
            self.add_error("name", "Another plan has this name.")
        first, last = values.get("on_sale_from"), values.get("on_sale_until")
        if first and last and last < first:
            self.add_error("on_sale_until", "This must not be before the first day on sale.")
        fee, currency = values.get("fee"), values.get("currency")
        if fee and currency and fee != rounded(fee, currency):
            self.add_error("fee", f"{currency} has fewer decimal places. Round the fee.")
        sold = Contract.objects.filter(plan=self.instance.pk or 0)
        if "buckets" in values and (contract := sold.exclude(bucket__in=values["buckets"]).first()):
            self.add_error("buckets", f"{contract} is {contract.get_bucket_display()}. Keep that.")
        return values


class OfferForm(forms.ModelForm[Offer]):
    limit = QuantityField(label="Default limit", required=False)
    overage_price = MoneyField(max_digits=15, decimal_places=8, required=False)
    price_per = QuantityField(label="Per (units)", min_value=1, required=False, initial=1)

    class Meta:
        model = Offer
        fields = ("meter", "limit", "overage_price", "price_per")

    def clean_price_per(self) -> int:
        return int(self.cleaned_data["price_per"] or 1)


class BaseOffers(forms.BaseInlineFormSet[Offer, Plan, OfferForm]):
    def clean(self) -> None:
        super().clean()
        if any(self.errors):
            return
        kept = [
            form.cleaned_data["meter"]
            for form in self.forms
            if form.cleaned_data and form not in self.deleted_forms
        ]
        if not kept:
            raise forms.ValidationError("A plan sells at least one meter. Choose one.")
        in_use = Meter.objects.filter(allowances__contract__plan=self.instance.pk or 0).distinct()
        if dropped := [meter.name for meter in in_use if meter not in kept]:
            raise forms.ValidationError(f"Contracts on this plan use {either(dropped)}. Keep it.")


Offers = forms.inlineformset_factory(
    Plan, Offer, OfferForm, BaseOffers, extra=3, can_delete_extra=False
)


@operations_only
def plans(request: SignedInRequest) -> HttpResponse:
    listed = Plan.objects.annotate(contracts=Count("contract")).prefetch_related("offers__meter")
    context = {"plans": listed.order_by("built_in", "pk"), "show_retired": "retired" in request.GET}
    return render(request, "operations/plans.html", context)


@operations_only
@transaction.atomic
def edit(request: SignedInRequest, pk: int | None = None) -> HttpResponse:
    plan = get_object_or_404(Plan, pk=pk, built_in=False) if pk else Plan(buckets=[Bucket.MONTH])
    form, offers = (
        PlanForm(submitted(request), instance=plan),
        Offers(submitted(request), instance=plan),
    )
    if form.is_valid() and offers.is_valid():
        form.save()
        offers.save()
        messages.success(request, f"{plan} is saved. Contracts already on it keep their terms.")
        return redirect("operations:plans")
    return render(request, "operations/plan.html", {"form": form, "offers": offers, "plan": plan})


@operations_only
@require_POST
def change(request: SignedInRequest, pk: int) -> HttpResponse:
    plan, action = get_object_or_404(Plan, pk=pk), request.POST.get("action")
    if action == "delete" and not plan.built_in:
        try:
            plan.delete()
        except ProtectedError:
            messages.error(request, f"{plan} has contracts. Hide it instead.")
    elif action in ("hide", "offer"):
        Plan.objects.filter(pk=pk).update(hidden=action == "hide")
    return redirect("operations:plans")
