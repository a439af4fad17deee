"""One page for each kind of key: Operations make ingest keys, Sales CRM keys, Admins read keys."""

from collections.abc import Iterable
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import (
    OrganizationRequest,
    SignedInRequest,
    admin_required,
    operations_required,
    sales_required,
)
from accounts.curl import curl_command
from accounts.forms import IngestKeyForm, KeyForm
from accounts.keys import create_key, revoke_key
from accounts.models import ApiKey
from common.csv_export import CsvRows, csv_response, wants_csv
from common.forms import is_posted_again, posted_data, posted_number
from common.tokens import hashed


@operations_required
def ingest_keys(request: SignedInRequest) -> HttpResponse:
    return _keys_page(request, "Ingest keys", ApiKey.Kind.INGEST, IngestKeyForm)


@sales_required
def crm_keys(request: SignedInRequest) -> HttpResponse:
    return _keys_page(request, "CRM keys", ApiKey.Kind.CRM, KeyForm)


@admin_required
def read_keys(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    return _keys_page(request, "API keys", ApiKey.Kind.READ, KeyForm, organization=organization)


def _keys_page(
    request: SignedInRequest, title: str, kind: str, form_class: type[KeyForm], **scope: Any
) -> HttpResponse:
    keys = ApiKey.objects.filter(kind=kind, **scope).select_related("app__organization", "made_by")
    if wants_csv(request):
        return csv_response(_keys_table(keys), f"{kind}-keys.csv")
    if "revoke" in request.POST:
        if key := keys.filter(pk=posted_number(request, "revoke"), revoked_at=None).first():
            revoke_key(key, request.user)
            messages.success(request, "The key is revoked.")
        return redirect(request.path)

    form = form_class(posted_data(request))
    token = None
    if form.is_valid():
        if is_posted_again(request):
            messages.info(request, "That key was made already, and is shown only once.")
            return redirect(request.path)
        token = create_key(kind, made_by=request.user, **form.cleaned_data, **scope)
        form = form_class()
    context: dict[str, object] = {
        "title": title,
        "kind": kind,
        "keys": keys,
        "form": form,
        "token": token,
    }
    if token and kind == ApiKey.Kind.INGEST:
        new_key = keys.get(token_hash=hashed(token))
        context |= {"new_key": new_key, "curl": curl_command(new_key, token)}
    return render(request, "accounts/keys.html", context)


def _keys_table(keys: Iterable[ApiKey]) -> CsvRows:
    yield "name", "starts_with", "app", "made_at", "made_by", "last_used_at", "revoked_at"
    for key in keys:
        app, made_by = key.app and key.app.full_name, key.made_by and key.made_by.email
        yield key.name, key.start, app, key.made_at, made_by, key.used_in_minute, key.revoked_at
