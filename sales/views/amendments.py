"""Amending a contract from a date, and correcting or cancelling an amendment.

As in the editor, every button posts the whole form, and only the action `save` stores it.
"""

from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST

from accounts.access import OrganizationRequest
from common import formats
from common.dates import utc_today
from common.forms import refusal_as_flash_message
from common.messages import Message
from contracts.amending import rows_of, with_amendments
from contracts.models import Contract
from contracts.stages import AmendmentTerms
from sales.changes import EditedMeanwhile
from sales.forms.amendment import AmendmentForms, AmendmentState, quick_dates
from sales.models import LimitRequest
from sales.views.confirming import is_going_back, save_once_confirmed
from sales.views.preview import preview_context
from sales.views.shortcuts import (
    get_contract_or_404,
    posted_version,
    redirect_to_contract,
    sales_may_change,
)
from sales.warnings import later_overrides, limit_raised_for_free, requests_not_met


@sales_may_change
def amend(request: OrganizationRequest, pk: int) -> HttpResponse:
    contract = get_contract_or_404(request, pk)
    state = AmendmentState.blank(contract.terms, utc_today())
    open_requests = contract.limit_requests.open(utc_today())
    asked = next(
        (each for each in open_requests if str(each.pk) == request.GET.get("request")), None
    )
    if asked:
        state = AmendmentState.from_request(contract.terms, asked, utc_today())
    return _amendment_page(request, f"Amend {contract}", contract, state, asked)


@sales_may_change
def correct(request: OrganizationRequest, pk: int, day: str) -> HttpResponse:
    contract = get_contract_or_404(request, pk)
    amendment = _find_amendment(contract, day)
    if amendment is None:
        raise Http404
    state = AmendmentState.from_amendment(contract.terms.without(amendment), amendment)
    title = f"Correct the amendment of {formats.day(amendment.effective)}"
    return _amendment_page(request, title, contract, state)


@sales_may_change
@require_POST
def cancel(request: OrganizationRequest, pk: int, day: str) -> HttpResponse:
    contract = get_contract_or_404(request, pk)
    amendment = _find_amendment(contract, day)
    with refusal_as_flash_message(request):
        if amendment is None:
            raise EditedMeanwhile(contract)
        others = contract.terms.without(amendment).amendments_without_ramps
        name = f"amendment of {formats.day(amendment.effective)}"
        return save_once_confirmed(
            request,
            contract,
            with_amendments(contract.terms, rows_of(others), contract.terms),
            title=f"Cancel the {name}",
            success=f"The {name} is cancelled.",
            has_form=False,
            confirm_overage=True,
        )
    return redirect_to_contract(contract)


def _find_amendment(contract: Contract, day: str) -> AmendmentTerms | None:
    amendments = contract.terms.amendments_without_ramps
    return next((each for each in amendments if str(each.effective) == day), None)


def _amendment_page(
    request: OrganizationRequest,
    title: str,
    contract: Contract,
    state: AmendmentState,
    asked: LimitRequest | None = None,
) -> HttpResponse:
    context: dict[str, object] = {
        "title": title,
        "contract": contract,
        "version": contract.version,
        "asked": asked,
    }
    action = "" if is_going_back(request) else request.POST.get("action", "")
    if request.method == "POST":
        state = AmendmentState.from_post(state.terms, request.POST)
        context["version"] = posted_version(request)
    state.press(action)
    state.fit_to_date()

    checked = AmendmentForms(state, contract.terms, bound=True)
    terms = checked.terms()
    if terms and action == "save":
        success = f"{contract} is amended from {formats.day(state.day)}."
        try:
            return save_once_confirmed(request, contract, terms, title=title, success=success)
        except EditedMeanwhile:
            context["newer_history"] = contract.history.filter(version__gt=posted_version(request))
            context["has_conflict"] = True

    if terms:
        old, day = state.terms, state.day
        context |= preview_context(contract.organization, contract, terms, old=old, day=day)
        cautions = limit_raised_for_free(old.on(day), terms.on(day))
        cautions += later_overrides(old, terms, day)
        cautions += requests_not_met(contract.limit_requests.open(utc_today()), terms.on(day))
        if renewal := contract.next_signed():
            cautions.append(Message("renewal_not_amended", renewal=renewal))
        context["cautions"] = cautions
    context |= {
        "forms": checked
        if action == "save"
        else AmendmentForms(state, contract.terms, bound=False),
        "problems": checked.problems,
        "was_refused": action == "save",
        "quick_dates": quick_dates(contract.terms, utc_today()),
    }
    return render(request, "sales/amend.html", context)
