"""Organizations and their apps, for Sales."""

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from accounts.access import OrganizationRequest, SignedInRequest
from accounts.directory import Organizations, clean_name, find_app
from accounts.models import NAME_LENGTH, App
from accounts.views.organization import members_context
from common.dates import utc_today
from common.errors import Refusal
from common.forms import refusal_as_error, submitted
from contracts.models import Contract
from contracts.summary import Summary
from sales.changes import rename_organization, set_archived, set_skan_overlap
from sales.views.access import changing_view, sales_only, sales_view


class NameForm(forms.Form):
    name = forms.CharField(max_length=NAME_LENGTH)


class AppForm(NameForm):
    skan_overlap_since = forms.DateField(
        label="SKAN Attribution Overlap since",
        help_text="The first month with SKAN 4 Attribution Overlap, if any. "
        "Installs are counted again from that month.",
        input_formats=["%Y-%m"],
        error_messages={"invalid": "Write a month as YYYY-MM."},
        widget=forms.DateInput({"type": "month", "placeholder": "YYYY-MM"}, "%Y-%m"),
        required=False,
    )
    archived = forms.BooleanField(
        help_text="It stays in past figures. Its contacts and passes stop counting next month.",
        required=False,
    )


@sales_only
def create(request: SignedInRequest) -> HttpResponse:
    form = NameForm(submitted(request))
    if form.is_valid():
        with refusal_as_error(form, "name"):
            organization = Organizations().create(form.cleaned_data["name"])
            return redirect("sales:organization", organization.slug)
    context = {"title": "New organization", "form": form, "button": "Create organization"}
    return render(request, "sales/form.html", context)


@sales_view
def show(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    contracts = Contract.objects.with_terms().filter(organization=organization).reverse()
    summaries = [Summary(contract, utc_today()) for contract in contracts]
    context = {"summaries": summaries, **members_context(organization)}
    return render(request, "sales/organization.html", context)


@changing_view
def rename(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    form = NameForm(submitted(request), initial={"name": organization.name})
    if form.is_valid():
        with refusal_as_error(form, "name"):
            rename_organization(organization, form.cleaned_data["name"])
            return redirect("sales:organization", organization.slug)
    return render(request, "sales/form.html", {"title": "Rename", "form": form, "button": "Save"})


@changing_view
def edit_app(request: OrganizationRequest, pk: int | None = None) -> HttpResponse:
    organization = request.access.organization
    app = get_object_or_404(organization.apps, pk=pk) if pk else App(organization=organization)
    initial = {"name": app.name, "skan_overlap_since": app.skan_overlap_since}
    form = AppForm(submitted(request), initial=initial | {"archived": bool(app.archived_on)})
    if pk:
        form.fields["name"].help_text = "Imports find the app by this name."
    else:
        del form.fields["archived"]
    if form.is_valid():
        with refusal_as_error(form, "name"):
            _save_app(app, form)
            messages.success(request, f"{app} is saved.")
            return redirect("sales:organization", organization.slug)
    context = {"title": f"Edit {initial['name']}" if pk else "New app", "button": "Save app"}
    return render(request, "sales/form.html", context | {"form": form})


@transaction.atomic
def _save_app(app: App, form: AppForm) -> None:
    app.organization.lock_to_add()
    name = clean_name(form.cleaned_data["name"], "app")
    if find_app(app.organization, name) not in (None, app):
        raise Refusal(f"{app.organization} has an app of this name. Choose another.")
    app.name = name
    app.save(update_fields=["name"] if app.pk else None)
    set_skan_overlap(app, form.cleaned_data["skan_overlap_since"])
    set_archived(app, form.cleaned_data.get("archived", False), utc_today())
