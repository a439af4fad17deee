"""Organizations, their billing details and their apps."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from accounts.access import OrganizationRequest, SignedInRequest, sales_required
from accounts.activity import record_changes
from accounts.directory import OrganizationDirectory
from accounts.models import App
from accounts.views.organization import members_context
from billing.forms import BillingDetailsForm
from common.dates import utc_today
from common.forms import posted_data, refusal_as_form_error
from contracts.summary import ContractSummary
from plans.models import Meter
from sales.changes import rename_organization, save_app
from sales.forms.organizations import EditAppForm, NewAppForm, OrganizationForm
from sales.portfolio import portfolio_rows
from sales.portfolio_entries import update_entries
from sales.views.shortcuts import sales_may_change, sales_may_see
from usage.reporting.organization_usage import PreloadedUsage
from usage.reporting.uncovered import uncovered_usage


@sales_required
def create(request: SignedInRequest) -> HttpResponse:
    form = OrganizationForm(posted_data(request))
    if form.is_valid():
        with refusal_as_form_error(form, "name"):
            organization = OrganizationDirectory().create(form.cleaned_data["name"])
            return redirect("sales:organization", organization.slug)
    context = {"title": "New organization", "form": form, "button": "Create organization"}
    return render(request, "sales/form.html", context)


@sales_may_see
def detail(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    today = utc_today()
    update_entries(today, only=organization)
    [usage] = PreloadedUsage.fetch_many([organization], today)
    summaries = [ContractSummary(contract, today) for contract in reversed(usage.contracts)]
    context = {
        "summaries": summaries,
        "customer": portfolio_rows([organization.pk], today)[0],
        "uncovered": uncovered_usage(usage.signed_contracts, usage.all_counted, today),
        **members_context(organization),
    }
    return render(request, "sales/organization.html", context)


@sales_may_change
def rename(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    form = OrganizationForm(posted_data(request), initial={"name": organization.name})
    if form.is_valid():
        with refusal_as_form_error(form, "name"):
            rename_organization(organization, form.cleaned_data["name"])
            return redirect("sales:organization", organization.slug)
    return render(request, "sales/form.html", {"title": "Rename", "form": form, "button": "Save"})


@sales_may_change
def billing_details(request: OrganizationRequest) -> HttpResponse:
    form = BillingDetailsForm(posted_data(request), instance=request.access.organization)
    if form.is_valid():
        from billing.fonts import unprintable  # Its libraries take half a second to load.

        form.instance.save(update_fields=BillingDetailsForm.Meta.fields)
        record_changes(request.user, "the billing details", form, form.instance)
        messages.success(request, "Saved. Invoices from now on will carry these details.")
        if missing := unprintable("".join(form.cleaned_data.values())):
            advice = "Write them another way, or have the operator set INVOICE_FONT."
            messages.warning(request, f"Invoice PDFs have no font for {missing}. {advice}")
        return redirect("sales:organization", form.instance.slug)
    context = {"title": "Billing details", "form": form, "button": "Save"}
    return render(request, "sales/form.html", context)


@sales_may_change
def new_app(request: OrganizationRequest) -> HttpResponse:
    app = App(organization=request.access.organization)
    return _app_page(request, "New app", app, NewAppForm(posted_data(request)))


@sales_may_change
def edit_app(request: OrganizationRequest, pk: int) -> HttpResponse:
    app = get_object_or_404(request.access.organization.apps, pk=pk)
    initial = {
        "name": app.name,
        "skan_overlap_since": app.skan_overlap_since,
        "not_billable_from": app.not_billable_from,
        "archived": bool(app.archived_on),
    }
    return _app_page(
        request, f"Edit {app.name}", app, EditAppForm(posted_data(request), initial=initial)
    )


def _app_page(request: OrganizationRequest, title: str, app: App, form: NewAppForm) -> HttpResponse:
    if not app.skan_overlap_since and not Meter.objects.offered().filter(kind=Meter.Kind.INSTALLS):
        del form.fields["skan_overlap_since"]
    if form.is_valid():
        with refusal_as_form_error(form, "name"):
            save_app(app, utc_today(), **form.cleaned_data)
            messages.success(request, f"{app} is saved.")
            return redirect("sales:organization", app.organization.slug)
    return render(request, "sales/form.html", {"title": title, "form": form, "button": "Save app"})
