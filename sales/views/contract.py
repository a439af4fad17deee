"""A contract's page, and what can be done there in one step."""

from dataclasses import replace

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from accounts.access import OrganizationRequest
from billing.reconciling import to_invoice
from common import formats
from common.dates import utc_today
from common.forms import refusal_as_error, refusal_as_message, submitted
from contracts.differences import differences
from contracts.fields import DayField
from contracts.models import Contract
from contracts.storing import Author
from contracts.summary import Summary
from sales.changes import delete_draft, update_contract
from sales.preview import preview
from sales.views.access import changing_view, contract_of, posted_version, sales_view
from usage.reporting.organization_usage import Account


class EndForm(forms.Form):
    end = DayField(label="New last day")


@sales_view
def show(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = contract_of(request, pk)
    later = Contract.objects.signed().filter(organization=contract.organization)
    account = Account(contract.organization, utc_today())
    context = {
        "contract": contract,
        "summary": Summary(contract, account.today),
        "tallies": to_invoice(account, contract),
        "described": differences(None, contract.terms),
        "renewal": later.filter(start__gt=contract.end).first(),
        "waivers": contract.waivers.select_related("by"),
        "history": contract.history.select_related("by"),
    }
    return render(request, "sales/contract.html", context)


@changing_view
@require_POST
def activate(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = contract_of(request, pk)
    with refusal_as_message(request):
        terms = replace(contract.terms, draft=False)
        update_contract(contract, posted_version(request), terms, Author(request.user))
        messages.success(request, f"{contract} is active, and the customer can see it.")
    return redirect("sales:contract", contract.organization.slug, pk)


@changing_view
@require_POST
def delete(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = contract_of(request, pk)
    with refusal_as_message(request):
        delete_draft(contract, posted_version(request))
        messages.success(request, f"The draft {contract} is deleted.")
        return redirect("sales:organization", contract.organization.slug)
    return redirect("sales:contract", contract.organization.slug, pk)


@changing_view
def end_early(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract, today = contract_of(request, pk), utc_today()
    form = EndForm(submitted(request), initial={"end": max(today, contract.start)})
    context: dict[str, object] = {"contract": contract, "form": form}
    if form.is_valid() and not contract.start <= form.cleaned_data["end"] < contract.end:
        form.add_error("end", f"Choose a day in {contract.span}, before the last.")
    if form.is_valid():
        terms = contract.terms.ended_on(form.cleaned_data["end"])
        changes = preview(contract.organization, terms, contract.pk, today).overage_changes
        if changes and request.POST.get("seen") != str(terms.end):
            context |= {"overage_changes": changes, "seen": str(terms.end)}
        else:
            with refusal_as_error(form):
                update_contract(contract, posted_version(request), terms, Author(request.user))
                messages.success(request, f"{contract} now ends on {formats.day(terms.end)}.")
                return redirect("sales:contract", contract.organization.slug, pk)
    return render(request, "sales/end_early.html", context)
