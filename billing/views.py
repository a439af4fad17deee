from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from accounts.access import (
    OrganizationRequest,
    SignedInRequest,
    invoice_access_required,
    sales_required,
)
from billing.csv_tables import invoices_table
from billing.forms import WaiverForm
from billing.issuing import approve_adjustment, waive_adjustment
from billing.models import HeldAdjustment
from common.csv_export import csv_response
from common.errors import Refusal
from common.forms import refusal_as_flash_message

PER_PAGE = 50


@invoice_access_required
def invoices(request: OrganizationRequest) -> HttpResponse:
    newest_first = request.access.organization.invoices.reverse()
    page = Paginator(newest_first, PER_PAGE).get_page(request.GET.get("page"))
    return render(request, "billing/invoices.html", {"page": page})


@invoice_access_required
def invoices_csv(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    table = invoices_table(organization.invoices.all())
    return csv_response(table, f"{organization.slug}-invoices.csv")


@invoice_access_required
def invoice_pdf(request: OrganizationRequest, number: int) -> HttpResponse:
    from billing.pdf import as_pdf  # Its libraries take half a second to load.

    invoice = get_object_or_404(request.access.organization.invoices, number=number)
    headers = {"Content-Disposition": f'attachment; filename="invoice-{number}.pdf"'}
    return HttpResponse(as_pdf(invoice), content_type="application/pdf", headers=headers)


@sales_required
def approvals(request: SignedInRequest) -> HttpResponse:
    held = HeldAdjustment.objects.select_related("contract__organization")
    return render(request, "billing/approvals.html", {"held": held})


@sales_required
@require_POST
def decide_adjustment(request: SignedInRequest, pk: int) -> HttpResponse:
    form = WaiverForm(request.POST)
    held = HeldAdjustment.objects.filter(pk=pk).first()
    with refusal_as_flash_message(request):
        if held is None:
            raise Refusal("adjustment_gone")
        if request.POST.get("amount", held.amount_text) != held.amount_text:
            raise Refusal("adjustment_not_as_shown")
        if request.POST.get("action") == "approve":
            invoice = approve_adjustment(held, timezone.now())
            messages.success(request, f"{invoice} is issued.")
        elif form.is_valid():
            waive_adjustment(held, form.cleaned_data["reason"], request.user, timezone.now())
            messages.success(request, "The adjustment is waived.")
        else:
            raise Refusal("waiver_reason_missing")
    return redirect("billing:approvals")
