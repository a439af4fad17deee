"""One organization's invoices."""

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from accounts.access import OrganizationRequest, SignedInRequest, invoice_access_required
from billing.csv_tables import invoice_lines_table, invoices_table
from billing.models import InvoiceQuerySet
from common.downloads.csv_export import csv_response

PER_PAGE = 50


def list_context(request: SignedInRequest, invoices: InvoiceQuerySet) -> dict[str, object]:
    """The context of `billing/parts/invoice_table.html`. Invoices for nothing are folded away."""
    shows_zero = request.GET.get("zero") == "show"
    shown = invoices if shows_zero else invoices.not_zero()
    newest_first = shown.select_related("organization").prefetch_related("mails").reverse()
    return {
        "page": Paginator(newest_first, PER_PAGE).get_page(request.GET.get("page")),
        "shows_zero": shows_zero,
        "zero_count": invoices.zero().count(),
    }


def invoices_download(
    request: SignedInRequest, invoices: InvoiceQuerySet, name: str
) -> HttpResponse:
    invoices = invoices.select_related("organization")
    if request.GET.get("by") == "line":
        return csv_response(invoice_lines_table(invoices), f"{name}-by-line.csv")
    return csv_response(invoices_table(invoices), f"{name}.csv")


@invoice_access_required
def invoice_list(request: OrganizationRequest) -> HttpResponse:
    context = list_context(request, request.access.organization.invoices.all())
    return render(request, "billing/invoices.html", context)


@invoice_access_required
def invoices_csv(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    return invoices_download(request, organization.invoices.all(), f"{organization.slug}-invoices")


@invoice_access_required
def invoice_pdf(request: OrganizationRequest, number: int) -> HttpResponse:
    from billing.pdf import as_pdf  # Its libraries take half a second to load.

    invoice = get_object_or_404(request.access.organization.invoices, number=number)
    headers = {"Content-Disposition": f'attachment; filename="{invoice.filename}"'}
    return HttpResponse(as_pdf(invoice), content_type="application/pdf", headers=headers)
