"""Every organization's invoices, for Sales."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest, sales_required
from billing.forms import InvoiceSearchForm
from billing.models import Invoice
from billing.views.invoices import invoices_download, list_context
from common.forms import errors_as_bad_request, refusal_as_flash_message
from common.sending.deliveries import dispatch_deliveries


@sales_required
def invoice_list(request: SignedInRequest) -> HttpResponse:
    form = InvoiceSearchForm(request.GET)
    invoices = form.invoices()
    context = {
        "form": form,
        "is_empty": not Invoice.objects.exists(),
        "totals": invoices.totals_by_currency(),
        "zips": request.user.invoice_zips.defer("numbers"),
        **list_context(request, invoices),
    }
    return render(request, "billing/all_invoices.html", context)


@sales_required
def invoices_csv(request: SignedInRequest) -> HttpResponse:
    form = InvoiceSearchForm(request.GET)
    if not form.is_valid():
        return errors_as_bad_request(form)
    return invoices_download(request, form.invoices(), "invoices")


@sales_required
@require_POST
def send_again(request: SignedInRequest, number: int) -> HttpResponse:
    invoice = get_object_or_404(Invoice, number=number)
    with refusal_as_flash_message(request):
        invoice.queue_mail()
        dispatch_deliveries()
        messages.success(
            request, f"{invoice} is on its way to {invoice.organization.billing_email}."
        )
    back = request.POST.get("next", "")
    is_own_page = back.startswith("/") and url_has_allowed_host_and_scheme(back, allowed_hosts=None)
    return redirect(back if is_own_page else "billing:all_invoices")
