"""Billing details, adjustments that wait for approval, and waivers."""

from typing import cast

from django import forms
from django.contrib import messages
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from accounts.access import OrganizationRequest, SignedInRequest
from accounts.models import Organization
from billing import issuing
from billing.reconciling import tallies
from common.dates import utc_today
from common.errors import Refusal
from common.forms import refusal_as_error, refusal_as_message, submitted
from common.money import money
from sales.views.access import changing_view, contract_of, sales_only
from usage.models import HeldAdjustment, Invoice
from usage.reporting.organization_usage import Account


class DetailsForm(forms.ModelForm[Organization]):
    class Meta:
        model = Organization
        fields = ("billing_name", "billing_address", "tax_number")
        widgets = {"billing_address": forms.Textarea({"rows": 4})}


class ReasonForm(forms.Form):
    reason = forms.CharField(
        max_length=300, help_text="For your colleagues. The customer does not see it."
    )


class WaiveForm(ReasonForm):
    charge = forms.ChoiceField(
        label="Period",
        help_text="All its overage is waived, also any that comes later. "
        "What was invoiced is credited at once.",
    )
    field_order = ["charge", "reason"]

    def __init__(self, data: QueryDict | None, periods: list[tuple[str, str]]) -> None:
        super().__init__(data)
        cast("forms.ChoiceField", self.fields["charge"]).choices = periods


@changing_view
def details(request: OrganizationRequest) -> HttpResponse:
    form = DetailsForm(submitted(request), instance=request.access.organization)
    if form.is_valid():
        form.instance.save(update_fields=DetailsForm.Meta.fields)
        messages.success(request, "Saved. Invoices from now on will carry these details.")
        from billing.pdf import unprintable  # Its libraries are slow to load.

        if missing := unprintable("".join(form.cleaned_data.values())):
            advice = "Write them another way, or have the operator set INVOICE_FONT."
            messages.warning(request, f"Invoice PDFs have no font for {missing}. {advice}")
        return redirect("sales:organization", form.instance.slug)
    context = {"title": "Billing details", "form": form, "button": "Save"}
    return render(request, "sales/form.html", context)


@changing_view
def waive(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = contract_of(request, pk)
    periods = [
        (charge.key, f"{charge.period}: {money(charge.cost, charge.currency)}")
        for tally in tallies(Account(contract.organization, utc_today()))
        for charge in [tally.charge]
        if (tally.contract, charge.kind) == (contract, Invoice.Kind.OVERAGE)
        and (tally.invoices or charge.period.end >= contract.first_invoiced_day)
        and (charge.cost and not tally.is_waived)
    ]
    if not periods:
        messages.info(request, f"{contract} has no overage to waive.")
        return redirect("sales:contract", contract.organization.slug, pk)
    form = WaiveForm(submitted(request), periods[::-1])
    if form.is_valid():
        with refusal_as_error(form):
            issuing.waive_overage(
                contract, by=request.user, now=timezone.now(), **form.cleaned_data
            )
            messages.success(request, "The overage is waived.")
            return redirect("sales:contract", contract.organization.slug, pk)
    context = {"title": "Waive overage", "form": form, "button": "Waive", "parent": contract}
    return render(request, "sales/form.html", context)


@sales_only
def approvals(request: SignedInRequest) -> HttpResponse:
    held = HeldAdjustment.objects.select_related("contract__organization")
    return render(request, "billing/approvals.html", {"held": held})


@sales_only
@require_POST
def decide(request: SignedInRequest, pk: int) -> HttpResponse:
    form = ReasonForm(request.POST)
    with refusal_as_message(request):
        if not (held := HeldAdjustment.objects.filter(pk=pk).first()):
            raise Refusal("That adjustment has been dealt with or worked out anew. Look again.")
        if request.POST.get("action") == "approve":
            messages.success(request, f"{issuing.approve(held, timezone.now())} is issued.")
        elif form.is_valid():
            issuing.waive_adjustment(
                held, form.cleaned_data["reason"], request.user, timezone.now()
            )
            messages.success(request, "The adjustment is waived.")
        else:
            raise Refusal("Nothing was waived. Give a reason, in up to 300 characters.")
    return redirect("billing:approvals")
