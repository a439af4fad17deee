"""A contract's page, and what can be done there in one step."""

from dataclasses import replace

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from accounts.access import OrganizationRequest
from billing import issuing
from billing.forms import OverageWaiverForm
from billing.reconciling import waivable_overage
from common import formats
from common.dates import utc_today
from common.errors import Refusal
from common.forms import posted_data, refusal_as_flash_message, refusal_as_form_error
from contracts.differences import describe_fixed_terms, describe_stage
from contracts.summary import ContractSummary
from sales.changes import delete_draft
from sales.consequences import coming_invoices_of
from sales.forms.ending import EndEarlyForm
from sales.views.confirming import is_going_back, save_once_confirmed
from sales.views.shortcuts import (
    get_contract_or_404,
    posted_version,
    redirect_to_contract,
    sales_may_change,
    sales_may_see,
)
from usage.reporting.organization_usage import OrganizationUsage


@sales_may_see
def detail(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = get_contract_or_404(request, pk)
    terms = contract.terms
    summary = ContractSummary(contract, utc_today())
    in_force = describe_stage(terms, summary.in_force) + describe_fixed_terms(terms)
    context = {
        "contract": contract,
        "summary": summary,
        "coming": coming_invoices_of(contract, timezone.now()),
        "terms": [term for term in in_force if term.text],
        "first_terms": [term for term in describe_stage(terms, terms.first_stage) if term.text],
        "renewal": contract.next_signed(),
        "waivers": contract.waivers.select_related("by"),
        "history": contract.history.select_related("by"),
    }
    return render(request, "sales/contract.html", context)


@sales_may_change
@require_POST
def activate(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = get_contract_or_404(request, pk)
    with refusal_as_flash_message(request):
        return save_once_confirmed(
            request,
            contract,
            replace(contract.terms, draft=False),
            title=f"Activate {contract}",
            success=f"{contract} is active, and the customer can see it.",
            has_form=False,
        )
    return redirect_to_contract(contract)


@sales_may_change
@require_POST
def cancel(request: OrganizationRequest, pk: int) -> HttpResponse:
    """A contract that has not begun becomes a draft again, which keeps its history."""
    contract = get_contract_or_404(request, pk)
    with refusal_as_flash_message(request):
        if contract.start <= utc_today():
            raise Refusal("contract_has_begun")
        return save_once_confirmed(
            request,
            contract,
            replace(contract.terms, draft=True),
            title=f"Cancel {contract}",
            success=f"{contract} is cancelled. It is kept as a draft, which only staff see.",
            has_form=False,
            confirm_overage=True,
        )
    return redirect_to_contract(contract)


@sales_may_change
@require_POST
def delete(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = get_contract_or_404(request, pk)
    with refusal_as_flash_message(request):
        delete_draft(contract, posted_version(request))
        messages.success(request, f"The draft {contract} is deleted.")
        return redirect("sales:organization", contract.organization.slug)
    return redirect_to_contract(contract)


@sales_may_change
def end_early(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = get_contract_or_404(request, pk)
    form = EndEarlyForm(posted_data(request), contract, utc_today())
    if form.is_valid() and not is_going_back(request):
        terms, cancellations = form.terms(), form.cancellations()
        day = formats.day(terms.end)
        title, success = f"End {contract} on {day}", f"{contract} now ends on {day}."
        for change in cancellations:
            title += f", and cancel {change.new}"
            success += f" {change.new} is cancelled, and kept as a draft."
        with refusal_as_form_error(form):
            return save_once_confirmed(
                request,
                contract,
                terms,
                title=title,
                success=success,
                confirm_overage=True,
                also=cancellations,
            )
    return render(request, "sales/end_early.html", {"contract": contract, "form": form})


@sales_may_change
def waive_overage(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = get_contract_or_404(request, pk)
    charges = waivable_overage(OrganizationUsage(contract.organization, utc_today()), contract)
    if not charges:
        messages.info(request, f"{contract} has no overage to waive.")
        return redirect_to_contract(contract)
    form = OverageWaiverForm(posted_data(request), charges)
    if form.is_valid():
        with refusal_as_form_error(form):
            issuing.waive_overage(
                contract, by=request.user, now=timezone.now(), **form.cleaned_data
            )
            messages.success(request, "The overage is waived.")
            return redirect_to_contract(contract)
    context = {"title": "Waive overage", "form": form, "button": "Waive", "parent": contract}
    return render(request, "sales/form.html", context)
