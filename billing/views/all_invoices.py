"""Every organization's invoices, for Sales."""

from collections.abc import Iterable, Iterator
from typing import IO, cast
from zipfile import ZipFile

from django.contrib import messages
from django.http import (
    HttpResponse,
    HttpResponseBadRequest,
    HttpResponseBase,
    StreamingHttpResponse,
)
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest, sales_required
from billing.forms import InvoiceSearchForm
from billing.mailing import queue_mail
from billing.models import Invoice
from billing.views.invoices import invoices_download, list_context
from common.deliveries import dispatch_deliveries
from common.forms import refusal_as_flash_message

MAX_PDFS_IN_ZIP = 2000


@sales_required
def invoice_list(request: SignedInRequest) -> HttpResponse:
    form = InvoiceSearchForm(request.GET)
    invoices = form.invoices()
    context = {
        "form": form,
        "is_empty": not Invoice.objects.exists(),
        "totals": invoices.totals_by_currency(),
        **list_context(request, invoices),
    }
    return render(request, "billing/all_invoices.html", context)


@sales_required
def invoices_csv(request: SignedInRequest) -> HttpResponse:
    form = InvoiceSearchForm(request.GET)
    if not form.is_valid():
        return HttpResponseBadRequest(form.errors.as_text(), content_type="text/plain")
    return invoices_download(request, form.invoices(), "invoices")


@sales_required
def invoices_zip(request: SignedInRequest) -> HttpResponseBase:
    found = InvoiceSearchForm(request.GET).invoices()
    shown = found if request.GET.get("zero") == "show" else found.not_zero()
    invoices = list(shown[: MAX_PDFS_IN_ZIP + 1])
    if not 0 < len(invoices) <= MAX_PDFS_IN_ZIP:
        messages.error(
            request, f"A zip holds 1 to {MAX_PDFS_IN_ZIP:,} invoices. Change the filters."
        )
        return redirect(reverse("billing:all_invoices", query=request.GET))
    headers = {"Content-Disposition": 'attachment; filename="invoices.zip"'}
    return StreamingHttpResponse(_zipped(invoices), content_type="application/zip", headers=headers)


@sales_required
@require_POST
def send_again(request: SignedInRequest, number: int) -> HttpResponse:
    invoice = get_object_or_404(Invoice, number=number)
    with refusal_as_flash_message(request):
        queue_mail(invoice)
        dispatch_deliveries()
        messages.success(
            request, f"{invoice} is on its way to {invoice.organization.billing_email}."
        )
    back = request.POST.get("next", "")
    is_own_page = back.startswith("/") and url_has_allowed_host_and_scheme(back, allowed_hosts=None)
    return redirect(back if is_own_page else "billing:all_invoices")


class _Chunks(list[bytes]):
    """A file that only collects what is written to it."""

    def write(self, chunk: bytes) -> int:
        self.append(bytes(chunk))
        return len(chunk)

    def flush(self) -> None:
        pass


def _zipped(invoices: Iterable[Invoice]) -> Iterator[bytes]:
    """Sends each PDF as soon as it is drawn, so that no proxy gives up waiting."""
    from billing.pdf import as_pdf  # Its libraries take half a second to load.

    chunks = _Chunks()
    with ZipFile(cast("IO[bytes]", chunks), "w") as archive:
        for invoice in invoices:
            archive.writestr(invoice.filename, as_pdf(invoice))
            yield from chunks
            chunks.clear()
    yield from chunks
