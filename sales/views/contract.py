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
from billing.reconciling import coming_invoices, waivable_overage
from common import formats
from common.dates import utc_today
from common.forms import posted_data, refusal_as_flash_message, refusal_as_form_error
from contracts.differences import describe
from contracts.storing import Author
from contracts.summary import ContractSummary
from sales.changes import delete_draft, update_contract
from sales.forms.contracts import EndEarlyForm
from sales.preview import preview_terms
from sales.views.shortcuts import (
    get_contract_or_404,
    posted_version,
    redirect_to_contract,
    sales_may_change,
    sales_may_see,
)
from usage.reporting.organization_usage import OrganizationUsage

TERMS_IN_HEADING = ("reference", "draft")


@sales_may_see
def detail(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = get_contract_or_404(request, pk)
    usage = OrganizationUsage(contract.organization, utc_today())
    terms = describe(contract.terms)
    context = {
        "contract": contract,
        "summary": ContractSummary(contract, usage.today),
        "coming_invoices": coming_invoices(usage, contract),
        "terms": [term for term in terms if term.text and term.key not in TERMS_IN_HEADING],
        "renewal": contract.organization.contracts.signed().filter(start__gt=contract.end).first(),
        "waivers": contract.waivers.select_related("by"),
        "history": contract.history.select_related("by"),
    }
    return render(request, "sales/contract.html", context)


@sales_may_change
@require_POST
def activate(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = get_contract_or_404(request, pk)
    with refusal_as_flash_message(request):
        terms = replace(contract.terms, draft=False)
        update_contract(contract, posted_version(request), terms, Author(request.user))
        messages.success(request, f"{contract} is active, and the customer can see it.")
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
    """If the new last day would change past overage, that is shown first, to be confirmed."""
    contract = get_contract_or_404(request, pk)
    form = EndEarlyForm(posted_data(request), contract, utc_today())
    context: dict[str, object] = {"contract": contract, "form": form}
    if form.is_valid():
        terms = contract.terms.ended_on(form.cleaned_data["end"])
        changes = preview_terms(contract.organization, terms, pk, utc_today()).overage_changes
        if changes and request.POST.get("seen") != str(terms.end):
            context |= {"overage_changes": changes, "seen": str(terms.end)}
        else:
            with refusal_as_form_error(form):
                update_contract(contract, posted_version(request), terms, Author(request.user))
                messages.success(request, f"{contract} now ends on {formats.day(terms.end)}.")
                return redirect_to_contract(contract)
    return render(request, "sales/end_early.html", context)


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
