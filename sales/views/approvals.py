"""Approving or waiving the adjustments that wait for Sales."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest, sales_required
from billing.forms import WaiverForm
from billing.issuing import approve_adjustment, waive_adjustment
from billing.models import NEEDS_APPROVAL_AFTER, HeldAdjustment
from common.dates import utc_today
from common.errors import Refusal
from common.forms import refusal_as_flash_message
from sales.portfolio_entries import update_entries
from usage.models import RecountRequest


@sales_required
def approvals(request: SignedInRequest) -> HttpResponse:
    update_entries(utc_today())  # This also stores the held adjustments again.
    old_months = RecountRequest.objects.filter(month__lt=utc_today() - NEEDS_APPROVAL_AFTER)
    context = {
        "held": HeldAdjustment.objects.select_related("contract__organization"),
        "is_counting": old_months.exists(),
    }
    return render(request, "sales/approvals.html", context)


@sales_required
@require_POST
def decide_adjustment(request: SignedInRequest, pk: int) -> HttpResponse:
    form = WaiverForm(request.POST)
    held = HeldAdjustment.objects.filter(pk=pk).first()
    with refusal_as_flash_message(request):
        if held is None:
            raise Refusal("adjustment_gone")
        if request.POST.get("amount") != held.amount_text:
            raise Refusal("adjustment_not_as_shown")
        if request.POST.get("action") == "approve":
            invoice = approve_adjustment(held, timezone.now())
            messages.success(request, f"{invoice} is issued.")
        elif form.is_valid():
            waive_adjustment(held, form.cleaned_data["reason"], request.user, timezone.now())
            messages.success(request, "The adjustment is waived.")
        else:
            raise Refusal("waiver_reason_missing")
    return redirect("sales:approvals")
