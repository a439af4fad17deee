from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.http import content_disposition_header

from accounts.access import OrganizationRequest, organization_view
from billing.csv_tables import invoices_table
from common.csv_export import download

PER_PAGE = 50

invoices_view = organization_view(lambda access: access.may_see_invoices)


@invoices_view
def invoices(request: OrganizationRequest) -> HttpResponse:
    newest_first = request.access.organization.invoices.reverse()
    page = Paginator(newest_first, PER_PAGE).get_page(request.GET.get("page"))
    return render(request, "billing/invoices.html", {"page": page})


@invoices_view
def invoices_csv(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    return download(
        invoices_table(organization.invoices.all()), f"{organization.slug}-invoices.csv"
    )


@invoices_view
def invoice_pdf(request: OrganizationRequest, number: int) -> HttpResponse:
    from billing.pdf import as_pdf  # Its libraries take half a second to load.

    invoice = get_object_or_404(request.access.organization.invoices, number=number)
    disposition = content_disposition_header(True, f"invoice-{number}.pdf")
    headers = {"Content-Disposition": str(disposition)}
    return HttpResponse(as_pdf(invoice), content_type="application/pdf", headers=headers)
