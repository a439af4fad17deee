"""The pages on which Operations staff define the vendor's own meters."""

from django.contrib import messages
from django.db import transaction
from django.db.models import Count, ProtectedError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest, operations_required
from accounts.activity import record_activity, record_saving
from common.downloads.csv_export import csv_response, wants_csv
from common.errors import Refusal
from common.forms import posted_data
from operations.forms.meters import MeterForm
from plans.models import Meter
from usage.metering.sample import sample_meter


@operations_required
def meter_list(request: SignedInRequest) -> HttpResponse:
    meters = (
        Meter.objects.offered()
        .annotate(contract_count=Count("allowances__contract", distinct=True))
        .order_by("built_in", "pk")
    )
    if wants_csv(request):
        columns = ("code", "name", "unit", "kind", "description", "built_in", "contract_count")
        return csv_response([columns, *meters.values_list(*columns)], "meters.csv")
    return render(request, "operations/meters.html", {"meters": meters})


@operations_required
def edit_meter(request: SignedInRequest, pk: int | None = None) -> HttpResponse:
    """Saves a new or changed meter. If "Show a sample" was pressed, it tries the meter instead."""
    with transaction.atomic():
        # Locking the row keeps a contract from taking up the meter between the check and the save.
        own_meters = Meter.objects.filter(built_in=False).select_for_update()
        meter = get_object_or_404(own_meters, pk=pk) if pk else Meter()
        form = MeterForm(posted_data(request), instance=meter)
        if form.is_valid() and request.POST.get("action") == "save":
            form.save()
            record_saving(request.user, "meter", form, is_new=not pk)
            messages.success(request, f"{meter} is saved. Plans and contracts can use it.")
            return redirect("operations:meters")

    context: dict[str, object] = {"form": form, "meter": meter}
    if form.is_valid():
        context["sampled"] = True
        try:
            context["sample"] = sample_meter(meter, form.cleaned_data["sample_of"])
        except Refusal as refusal:
            context["sample_problem"] = refusal.message
    return render(request, "operations/meter.html", context)


@operations_required
@require_POST
def delete_meter(request: SignedInRequest, pk: int) -> HttpResponse:
    meter = get_object_or_404(Meter, pk=pk, built_in=False)
    try:
        meter.delete()
    except ProtectedError:
        messages.error(
            request, f"{meter} stays, because a plan, a contract or imported totals use it."
        )
    else:
        record_activity(request.user, f"Deleted the meter {meter}.")
        messages.success(request, f"{meter} is deleted.")
    return redirect("operations:meters")
