"""The pages of keys: Operations' ingest and public keys, Sales' CRM keys and Admins' read keys."""

from collections.abc import Iterable
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import (
    OrganizationRequest,
    SignedInRequest,
    admin_required,
    operations_required,
    sales_required,
)
from accounts.forms import IngestKeyForm, KeyForm
from accounts.keys import restrict_key, revoke_keys
from accounts.models import ApiKey
from accounts.snippets import app_to_try, browser_snippet, curl_command
from common.downloads.csv_export import CsvRows, csv_response, wants_csv
from common.forms import (
    is_posted_again,
    posted_data,
    posted_number,
    refusal_as_flash_message,
    refusal_as_form_error,
)
from common.tokens import hashed

CSV_COLUMNS = (
    "name",
    "starts_with",
    "app",
    "made_at",
    "made_by",
    "last_used_at",
    "revoked_at",
    "kind",
    "used_by_browser_at",
)


@operations_required
def ingest_keys(request: SignedInRequest) -> HttpResponse:
    keys = ApiKey.objects.filter(kind__in=[ApiKey.Kind.INGEST, ApiKey.Kind.PUBLIC])
    if "restrict" in request.POST:
        if key := _posted_key(request, "restrict", keys.filter(kind=ApiKey.Kind.INGEST)):
            with refusal_as_flash_message(request):
                restrict_key(key, request.user)
                messages.success(request, "The key is public now, and can only add events.")
        return redirect(request.path)
    return _keys_page(request, "Ingest keys", keys, IngestKeyForm, kind=ApiKey.Kind.INGEST)


@sales_required
def crm_keys(request: SignedInRequest) -> HttpResponse:
    keys = ApiKey.objects.filter(kind=ApiKey.Kind.CRM)
    return _keys_page(request, "CRM keys", keys, KeyForm, kind=ApiKey.Kind.CRM)


@admin_required
def read_keys(request: OrganizationRequest) -> HttpResponse:
    scope = {"kind": ApiKey.Kind.READ, "organization": request.access.organization}
    return _keys_page(request, "API keys", ApiKey.objects.filter(**scope), KeyForm, **scope)


def _keys_page(
    request: SignedInRequest,
    title: str,
    keys: QuerySet[ApiKey],
    form_class: type[KeyForm],
    **defaults: Any,
) -> HttpResponse:
    """Lists `keys`. A new key gets the fields in `defaults`, unless the form sets them."""
    kind = defaults["kind"]
    keys = keys.select_related("app__organization", "made_by")
    if wants_csv(request):
        return csv_response(_keys_table(keys), f"{kind}-keys.csv")
    if "revoke" in request.POST:
        if key := _posted_key(request, "revoke", keys):
            revoke_keys([key], request.user)
            messages.success(request, "The key is revoked.")
        return redirect(request.path)

    form = form_class(posted_data(request))
    token = None
    if form.is_valid():
        if is_posted_again(request):
            messages.info(request, "That key was made already, and is shown only once.")
            return redirect(request.path)
        with refusal_as_form_error(form):
            token = form.save(made_by=request.user, **defaults)
            form = form_class()
    context: dict[str, object] = {
        "title": title,
        "kind": kind,
        "keys": keys,
        "exposed_count": sum(key.is_exposed for key in keys),
        "form": form,
        "token": token,
    }
    if token and kind == ApiKey.Kind.INGEST:
        new_key = keys.get(token_hash=hashed(token))
        app = app_to_try(new_key)
        context |= {"new_key": new_key, "tried_app": app, "curl": curl_command(new_key, token, app)}
        if new_key.kind == ApiKey.Kind.PUBLIC:
            context["browser_snippet"] = browser_snippet(token)
    return render(request, "accounts/keys.html", context)


def _posted_key(request: SignedInRequest, button: str, keys: QuerySet[ApiKey]) -> ApiKey | None:
    key = keys.filter(pk=posted_number(request, button), revoked_at=None).first()
    if key is None:
        messages.info(request, "That key was changed already. The list shows how it is now.")
    return key


def _keys_table(keys: Iterable[ApiKey]) -> CsvRows:
    yield CSV_COLUMNS
    for key in keys:
        app, made_by = key.app and key.app.full_name, key.made_by and key.made_by.email
        cells = (key.name, key.start, app, key.made_at, made_by, key.used_in_minute, key.revoked_at)
        yield *cells, key.kind, key.used_by_browser_at
