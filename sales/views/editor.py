"""Creating, renewing and editing a contract."""

from dataclasses import replace

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import OrganizationRequest
from common.dates import DAY, add_months, utc_today
from contracts.forms import form_values
from contracts.models import Contract
from contracts.storing import Author, next_reference, refuse_overlap
from contracts.validation import InvalidTerms
from sales.changes import EditedMeanwhile, create_contract, update_contract
from sales.forms.editor import EditorForms, Typed
from sales.preview import preview
from sales.views.access import changing_view, contract_of, posted_version


@changing_view
def new(request: OrganizationRequest) -> HttpResponse:
    last = Contract.objects.signed().filter(organization=request.access.organization).last()
    start = max(utc_today(), last.end + DAY) if last else utc_today()
    dates = {"start": start, "end": add_months(start, 12) - DAY}
    typed = Typed({"reference": next_reference(), **dates}, [], [])
    return _editor(request, "New contract", typed, None)


@changing_view
def renew(request: OrganizationRequest, pk: int) -> HttpResponse:
    old = contract_of(request, pk)
    typed = Typed(*form_values(old.terms.renewal(next_reference())))
    return _editor(request, f"Renew {old}", typed, None)


@changing_view
def edit(request: OrganizationRequest, pk: int) -> HttpResponse:
    if request.method == "POST" and not Contract.objects.filter(pk=pk).exists():
        return _editor(request, "New contract", Typed({}, [], []), None, deleted=True)
    contract = contract_of(request, pk)
    return _editor(request, f"Edit {contract}", Typed(*form_values(contract.terms)), contract)


def _editor(
    request: OrganizationRequest,
    title: str,
    typed: Typed,
    contract: Contract | None,
    deleted: bool = False,
) -> HttpResponse:
    posted, action = request.method == "POST", request.POST.get("action", "")
    version = posted_version(request) if posted else contract.version if contract else 0
    context: dict[str, object] = {"title": title, "contract": contract, "version": version}
    typed = Typed.posted(request.POST, typed.contract.get("plan", "")) if posted else typed
    context["deleted"] = deleted
    saving = action in ("save", "draft") and not deleted
    if saving:
        forms = EditorForms(typed, contract, bound=True)
        try:
            if saved := _save(request, forms, contract, draft=action == "draft"):
                messages.success(request, f"{saved} is saved{' as a draft' * saved.draft}.")
                return redirect("sales:contract", saved.organization.slug, saved.pk)
        except EditedMeanwhile:
            newer = contract.history.filter(version__gt=version) if contract else ()
            context |= {"conflict": True, "newer": newer}
        except InvalidTerms as error:
            forms.add_error(error)
    else:
        context["misfits"] = typed.apply(action)
        forms = EditorForms(typed, contract, bound=False)
    context |= {"forms": forms, "refused": saving, **_outlook(request, typed, contract)}
    return render(request, "sales/editor.html", context)


def _save(
    request: OrganizationRequest, forms: EditorForms, contract: Contract | None, *, draft: bool
) -> Contract | None:
    if not (terms := forms.terms(draft=draft and (contract is None or contract.draft))):
        return None
    if contract:
        return update_contract(contract, posted_version(request), terms, Author(request.user))
    return create_contract(request.access.organization, terms, Author(request.user))


def _outlook(
    request: OrganizationRequest, typed: Typed, contract: Contract | None
) -> dict[str, object]:
    """What saving would mean or, until the form is complete, what it lacks."""
    organization, own_id = request.access.organization, contract.pk if contract else None
    forms = EditorForms(typed, contract, bound=True)
    if not (terms := forms.terms(draft=False)):
        return {"problems": forms.problems}
    outlook = preview(organization, terms, own_id, utc_today())
    try:
        refuse_overlap(organization, terms, own_id)
    except InvalidTerms as error:
        return {"preview": replace(outlook, overage_changes=[]), "overlap": str(error)}
    return {"preview": outlook}
