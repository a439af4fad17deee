"""A list of invoices and its download, as both Sales and customers get them."""

from django.core.paginator import Paginator
from django.http import HttpResponse

from accounts.access import SignedInRequest
from billing.csv_tables import invoice_lines_table, invoices_table
from billing.models import InvoiceQuerySet
from common.downloads.csv_export import csv_response

PER_PAGE = 50


def list_context(request: SignedInRequest, invoices: InvoiceQuerySet) -> dict[str, object]:
    """The context of `billing/parts/invoice_table.html`. Invoices for nothing are folded away."""
    shows_zero = request.GET.get("zero") == "show"
    shown = invoices if shows_zero else invoices.not_zero()
    newest_first = shown.select_related("organization").prefetch_related("mails", "lines").reverse()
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
