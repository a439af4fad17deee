"""One organization's invoices."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from accounts.access import OrganizationRequest, invoice_access_required
from billing.views.invoices import invoices_download, list_context


@invoice_access_required
def invoice_list(request: OrganizationRequest) -> HttpResponse:
    context = list_context(request, request.access.organization.invoices.all())
    return render(request, "portal/invoices.html", context)


@invoice_access_required
def invoices_csv(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    return invoices_download(request, organization.invoices.all(), f"{organization.slug}-invoices")


@invoice_access_required
def invoice_pdf(request: OrganizationRequest, number: int) -> HttpResponse:
    invoice = get_object_or_404(request.access.organization.invoices, number=number)
    headers = {"Content-Disposition": f'attachment; filename="{invoice.filename}"'}
    return HttpResponse(invoice.as_pdf(), content_type="application/pdf", headers=headers)
