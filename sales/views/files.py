"""Downloading contracts as a file, and uploading one."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from accounts.access import SignedInRequest, sales_required
from common.downloads.csv_export import csv_response
from common.downloads.xlsx_export import xlsx_response
from common.forms import posted_data, refusal_as_flash_message, refusal_as_form_error
from contracts.models import Contract
from sales.contract_files.columns import TEXT_COLUMNS
from sales.contract_files.exporting import contracts_table
from sales.contract_files.uploads import confirm_upload, preview_upload
from sales.forms.contracts import ContractsUploadForm


@sales_required
def export(request: SignedInRequest, as_workbook: bool = False) -> HttpResponse:
    contracts = Contract.objects.all()
    if slug := request.GET.get("org"):
        # PostgreSQL refuses even to search for a NUL character, which no slug has.
        contracts = contracts.none() if "\0" in slug else contracts.filter(organization__slug=slug)
    table = contracts_table(contracts.order_by("organization", "start"))
    if as_workbook:
        return xlsx_response(table, "contracts.xlsx", TEXT_COLUMNS)
    return csv_response(table, "contracts.csv")


@sales_required
def upload(request: SignedInRequest) -> HttpResponse:
    """Posting a file shows its preview. Posting that preview's token stores the file."""
    if token := request.POST.get("token"):
        with refusal_as_flash_message(request):
            messages.success(request, confirm_upload(token, request.user, timezone.now()).summary)
            return redirect("sales:portfolio")
        return redirect(request.path)
    form = ContractsUploadForm(posted_data(request), request.FILES or None)
    if form.is_valid():
        with refusal_as_form_error(form, "file"):
            pending = form.pending_upload()
            preview = preview_upload(pending, request.user, timezone.now())
            context = {"name": pending.name, "preview": preview}
            return render(request, "sales/upload_preview.html", context)
    return render(request, "sales/upload.html", {"form": form})
