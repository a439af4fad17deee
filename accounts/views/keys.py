"""One page for each kind of key: Operations make ingest keys, Sales CRM keys, Admins read keys."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from accounts.access import OrganizationRequest, SignedInRequest, organization_view, staff_view
from accounts.keys import create_key
from accounts.models import NAME_LENGTH, ApiKey, App, StaffRole
from common.forms import submitted


class AppField(forms.ModelChoiceField[App]):
    def label_from_instance(self, app: App) -> str:
        return f"{app.organization}: {app}"


class KeyForm(forms.Form):
    name = forms.CharField(label="What it is for", max_length=NAME_LENGTH)


class IngestKeyForm(KeyForm):
    app = AppField(
        App.objects.filter(archived_on=None)
        .select_related("organization")
        .order_by("organization", "name"),
        label="Sends events of",
        empty_label="Choose an app",
        required=False,
    )
    any_app = forms.BooleanField(label="Any organization and app", required=False)

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.pop("any_app", False) == bool(self.cleaned_data.get("app")):
            self.add_error("app", "Choose either one app, or any.")
        return self.cleaned_data


@staff_view(StaffRole.OPERATIONS)
def ingest_keys(request: SignedInRequest) -> HttpResponse:
    return _keys(request, ApiKey.Kind.INGEST, IngestKeyForm)


@staff_view(StaffRole.SALES)
def crm_keys(request: SignedInRequest) -> HttpResponse:
    return _keys(request, ApiKey.Kind.CRM, KeyForm)


@organization_view(lambda access: access.is_admin)
def read_keys(request: OrganizationRequest) -> HttpResponse:
    return _keys(request, ApiKey.Kind.READ, KeyForm, organization=request.access.organization)


def _keys(
    request: SignedInRequest, kind: ApiKey.Kind, form_class: type[KeyForm], **scope: Any
) -> HttpResponse:
    keys = ApiKey.objects.filter(kind=kind, **scope).select_related("app__organization", "made_by")
    if (revoked := request.POST.get("revoke", "")).isdecimal():
        if keys.filter(pk=int(revoked), revoked_at=None).update(revoked_at=timezone.now()):
            messages.success(request, "The key is revoked.")
        return redirect(request.path)
    form, token = form_class(submitted(request)), None
    if form.is_valid():
        token = create_key(kind, made_by=request.user, **form.cleaned_data, **scope)
        form = form_class()
    title = "API keys" if kind == ApiKey.Kind.READ else f"{kind.label} keys"
    context = {"title": title, "kind": kind, "keys": keys, "form": form, "token": token}
    return render(request, "accounts/keys.html", context)
