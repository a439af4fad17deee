"""Downloading contracts as a file, and uploading one."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from django import forms
from django.contrib import messages
from django.core.cache import cache
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import SignedInRequest
from common.csv_export import download
from common.dates import utc_today
from common.errors import Refusal
from common.forms import refusal_as_error, refusal_as_message, submitted
from common.tables.forms import SpellingForm, in_page_words
from common.tokens import hashed, new_token
from contracts.models import Contract
from contracts.storing import Author
from sales.contract_files import contracts_table, read_contracts
from sales.contract_import import Outcome, import_contracts, tally
from sales.contract_rows import read_rows
from sales.preview import overage_changes, overage_now
from sales.views.access import sales_only
from usage.intake.options import Options

LARGEST_MB = 10
KEPT_SECONDS = 3600


class Sent(NamedTuple):
    name: str
    content: bytes
    spelling: Options


class UploadForm(SpellingForm):
    file = forms.FileField(label="Contracts file")
    field_order = ["file"]


@sales_only
def export(request: SignedInRequest) -> HttpResponse:
    contracts = Contract.objects.with_terms().select_related("organization")
    if slug := request.GET.get("org"):
        contracts = contracts.filter(organization__slug=slug)
    return download(contracts_table(contracts.order_by("organization", "start")), "contracts.csv")


@sales_only
def upload(request: SignedInRequest) -> HttpResponse:
    """The preview is the real import, rolled back. The file waits in the cache meanwhile."""
    if token := request.POST.get("token"):
        with refusal_as_message(request):
            messages.success(request, tally(_confirm(request, token)))
            return redirect("sales:portfolio")
        return redirect(request.path)
    form = UploadForm(submitted(request), request.FILES or None)
    if form.is_valid():
        with refusal_as_error(form, "file", in_page_words):
            file = form.cleaned_data["file"]
            if file.size > LARGEST_MB * 2**20:
                raise Refusal(
                    f"The file is over {LARGEST_MB} MB. Split it, or use import_contracts."
                )
            sent, token = Sent(file.name, file.read(), form.spelling()), new_token()
            with transaction.atomic():
                outcomes, warnings = _import(request, sent)
                changed = [outcome for outcome in outcomes if outcome.differences]
                owners = dict.fromkeys(
                    o.contract.organization for o in changed if not o.new_organization
                )
                after = {owner: overage_now(owner, utc_today()) for owner in owners}
                transaction.set_rollback(True)
            cache.set(_key(request, token), (sent, _effect(outcomes)), KEPT_SECONDS)
            context = {
                "name": file.name,
                "token": token,
                "warnings": warnings,
                "changed": changed,
                "overage": [
                    (o, overage_changes(overage_now(o, utc_today()), after[o])) for o in owners
                ],
                "unchanged": sum(not outcome.differences for outcome in outcomes),
            }
            return render(request, "sales/upload_preview.html", context)
    return render(request, "sales/upload.html", {"form": form})


@transaction.atomic
def _confirm(request: SignedInRequest, token: str) -> list[Outcome]:
    if not (kept := cache.get(_key(request, token))):
        raise Refusal("This preview has expired or been used. Choose the file again.")
    sent, previewed = kept
    outcomes, _ = _import(request, sent)
    if _effect(outcomes) != previewed:
        raise Refusal(
            "Contracts have changed since the preview, so nothing was stored. Upload again."
        )
    cache.delete(_key(request, token))
    return outcomes


def _import(request: SignedInRequest, sent: Sent) -> tuple[list[Outcome], list[str]]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "upload")
        path.write_bytes(sent.content)
        rows = read_rows(path, sent.name, sent.spelling)
    author = Author(request.user, f"upload of {sent.name}")
    return import_contracts(read_contracts(rows), author), rows.warnings


def _key(request: SignedInRequest, token: str) -> str:
    return f"contracts-upload:{request.user.pk}:{hashed(token)}"


def _effect(outcomes: list[Outcome]) -> list[list[str]]:
    return [list(map(str, outcome.differences)) for outcome in outcomes]
