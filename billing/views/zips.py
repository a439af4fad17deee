"""Many invoices' PDFs in a zip, for Sales."""

from collections.abc import Iterable

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest, sales_required
from billing import zips
from billing.forms import InvoiceSearchForm
from billing.models import Invoice, InvoiceZip
from billing.tasks import dispatch_zips
from common.errors import Refusal
from common.forms import errors_as_bad_request, refusal_as_flash_message

MAX_PDFS_IN_ZIP = 2000


@sales_required
def zip_at_once(request: SignedInRequest) -> HttpResponseBase:
    """Streams a zip, drawing each PDF on the way. It is for a few invoices, and for programs."""
    form = InvoiceSearchForm(request.GET)
    if not form.is_valid():
        return errors_as_bad_request(form)
    with refusal_as_flash_message(request):
        return _zip_response(map(zips.draw_pdf, _invoices_to_zip(request)))
    return _back_to_list(request)


@sales_required
@require_POST
def ask_for_zip(request: SignedInRequest) -> HttpResponse:
    with refusal_as_flash_message(request):
        numbers = [invoice.number for invoice in _invoices_to_zip(request)]
        invoice_zip = zips.ask_for_zip(request.user, numbers, timezone.now())
        dispatch_zips()
        return redirect(invoice_zip)
    return _back_to_list(request)


@sales_required
def zip_page(request: SignedInRequest, pk: int) -> HttpResponse:
    invoice_zip = get_object_or_404(InvoiceZip, pk=pk)
    context = {"invoice_zip": invoice_zip, "kept_until": invoice_zip.asked_at + zips.DELETE_AFTER}
    return render(request, "billing/zip.html", context)


@sales_required
def download_zip(request: SignedInRequest, pk: int) -> HttpResponseBase:
    invoice_zip = get_object_or_404(InvoiceZip, pk=pk)
    if not invoice_zip.is_ready:
        return redirect(invoice_zip)
    paths = list(invoice_zip.parts.values_list("path", flat=True))
    if zips.has_lost_a_part(invoice_zip):
        zips.start_again(invoice_zip)
        dispatch_zips()
        messages.warning(request, "Part of the zip was lost, so it is being made again.")
        return redirect(invoice_zip)
    return _zip_response(zips.stored_pdfs(paths))


def _invoices_to_zip(request: SignedInRequest) -> list[Invoice]:
    """The invoices that the list shows for the same query, on all its pages."""
    found = InvoiceSearchForm(request.GET).invoices()
    shown = found if request.GET.get("zero") == "show" else found.not_zero()
    invoices = list(shown[: MAX_PDFS_IN_ZIP + 1])
    if not 0 < len(invoices) <= MAX_PDFS_IN_ZIP:
        raise Refusal("zip_size", most=f"{MAX_PDFS_IN_ZIP:,}")
    return invoices


def _zip_response(pdfs: Iterable[zips.NamedPdf]) -> StreamingHttpResponse:
    headers = {"Content-Disposition": 'attachment; filename="invoices.zip"'}
    return StreamingHttpResponse(zips.zipped(pdfs), content_type="application/zip", headers=headers)


def _back_to_list(request: SignedInRequest) -> HttpResponse:
    return redirect(reverse("billing:all_invoices", query=request.GET))
