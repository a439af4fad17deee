"""Creating, renewing and correcting a contract.

Every button of the editor posts the whole form, with its own `action`. `save` and `draft` store the
contract. Any other action shows the form again, with a new preview.
"""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import OrganizationRequest
from common.dates import DAY, add_months, utc_today
from contracts.models import Contract
from contracts.storing import next_reference
from contracts.terms import Terms
from contracts.validation import InvalidTerms
from plans.models import Meter
from sales.changes import EditedMeanwhile
from sales.forms.editor import EditorForms
from sales.forms.editor_state import EditorState
from sales.views.confirming import is_going_back, save_once_confirmed
from sales.views.preview import preview_context
from sales.views.shortcuts import get_contract_or_404, posted_version, sales_may_change


@sales_may_change
def new(request: OrganizationRequest) -> HttpResponse:
    if not Meter.objects.offered().exists():
        messages.warning(
            request,
            "There is nothing to sell yet. An Owner or Operations must define a meter first.",
        )
        return redirect("sales:organization", request.access.organization.slug)
    last = request.access.organization.contracts.signed().last()
    start = max(utc_today(), last.terms.last_charged_day + DAY) if last else utc_today()
    values = {"reference": next_reference(), "start": start, "end": add_months(start, 12) - DAY}
    return _editor(request, "New contract", EditorState(values, [], []), None)


@sales_may_change
def renew(request: OrganizationRequest, pk: int) -> HttpResponse:
    old = get_contract_or_404(request, pk)
    if request.method != "POST" and (draft := old.draft_renewal()):
        messages.info(request, f"{old} has a draft renewal already. This is it.")
        return redirect("sales:edit_contract", old.organization.slug, draft.pk)
    state = EditorState.for_renewal(old.terms, next_reference())
    return _editor(request, f"Renew {old}", state, None, renewed=old.terms)


@sales_may_change
def edit(request: OrganizationRequest, pk: int) -> HttpResponse:
    if request.method == "POST" and not Contract.objects.filter(pk=pk).exists():
        # Someone deleted the draft meanwhile. What was typed is offered as a new contract.
        return _editor(request, "New contract", EditorState({}, [], []), None, was_deleted=True)
    contract = get_contract_or_404(request, pk)
    title = f"Edit {contract}" if contract.draft else f"Correct {contract}"
    return _editor(request, title, EditorState.from_terms(contract.terms), contract)


def _editor(
    request: OrganizationRequest,
    title: str,
    state: EditorState,
    contract: Contract | None,
    *,
    renewed: Terms | None = None,
    was_deleted: bool = False,
) -> HttpResponse:
    version = contract.version if contract else 0
    if request.method == "POST":
        version = posted_version(request)
        state = EditorState.from_post(request.POST, state.original)
    context: dict[str, object] = {
        "title": title,
        "contract": contract,
        "version": version,
        "was_deleted": was_deleted,
        "renewed": renewed,
    }
    action = "" if is_going_back(request) else request.POST.get("action", "")
    if action in ("save", "draft") and not was_deleted:
        forms = EditorForms(state, contract, bound=True)
        try:
            if response := _save(request, title, forms, contract, draft=action == "draft"):
                return response
        except EditedMeanwhile:
            context["newer_history"] = (
                contract.history.filter(version__gt=version) if contract else ()
            )
            context["has_conflict"] = True
        except InvalidTerms as error:
            forms.add_error(error)
        context["was_refused"] = True
    else:
        state.press(action)
        context["notices"] = state.fit_to_plan()
        forms = EditorForms(state, contract, bound=False)
    context |= {"forms": forms, **_preview(request, state, contract, renewed)}
    return render(request, "sales/editor.html", context)


def _save(
    request: OrganizationRequest,
    title: str,
    forms: EditorForms,
    contract: Contract | None,
    *,
    draft: bool,
) -> HttpResponse | None:
    """Saves the contract, or asks to confirm first. Returns None if the forms have errors."""
    is_signed = contract is not None and not contract.draft
    terms = forms.terms(draft=draft and not is_signed)
    if terms is None:
        return None
    success = (
        f"{terms.reference} is saved as a draft." if terms.draft else f"{terms.reference} is saved."
    )
    return save_once_confirmed(request, contract, terms, title=title, success=success)


def _preview(
    request: OrganizationRequest,
    state: EditorState,
    contract: Contract | None,
    renewed: Terms | None,
) -> dict[str, object]:
    """What saving would mean or, until the form is complete, what it lacks."""
    forms = EditorForms(state, contract, bound=True)
    terms = forms.terms(draft=False)
    if terms is None:
        return {"problems": forms.problems}
    old = contract.terms if contract else renewed
    # The form holds first terms. On their first day, a renewed contract gives its last ones.
    return preview_context(request.access.organization, contract, terms, old=old, day=terms.start)
