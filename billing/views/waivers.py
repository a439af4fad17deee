from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from accounts.access import SignedInRequest, sales_required
from billing.models import Waiver
from billing.waivers import bills_without, describe_bills, take_back_waiver
from common.forms import refusal_as_flash_message
from usage.schedule import next_daily_run_due


@sales_required
def take_back(request: SignedInRequest, pk: int) -> HttpResponse:
    waiver = get_object_or_404(Waiver.objects.select_related("contract__organization"), pk=pk)
    contract, now = waiver.contract, timezone.now()
    contract_url = reverse("sales:contract", args=[contract.organization.slug, contract.pk])
    if waiver.taken_back_at:
        messages.info(request, "That waiver has been taken back.")
        return redirect(contract_url)
    if request.method == "POST":
        with refusal_as_flash_message(request):
            take_back_waiver(waiver, request.POST.get("shown", ""), request.user, now)
            messages.success(request, "The waiver is taken back.")
            return redirect(contract_url)
    bills = bills_without(waiver, now)
    context = {
        "waiver": waiver,
        "contract_url": contract_url,
        "bills": bills,
        "shown": describe_bills(bills),
        "run_on": next_daily_run_due(now).date(),
    }
    return render(request, "billing/take_back_waiver.html", context)
