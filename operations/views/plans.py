"""The pages on which Operations staff define plans, and hide those that are not sold."""

from collections.abc import Iterable
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Count, ProtectedError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest, operations_required
from accounts.activity import record_activity, record_saving
from common.downloads.csv_export import CsvRows, csv_response, wants_csv
from common.forms import posted_data
from operations.forms.plans import OfferFormSet, PlanForm
from plans.models import Bucket, Plan


@operations_required
def plan_list(request: SignedInRequest) -> HttpResponse:
    plans = Plan.objects.listed().with_offers().annotate(contract_count=Count("contract"))
    plans = plans.order_by("built_in", "pk")
    if wants_csv(request):
        return csv_response(_plans_table(plans), "plans.csv")
    context = {"plans": plans, "show_retired": "retired" in request.GET}
    return render(request, "operations/plans.html", context)


@operations_required
@transaction.atomic
def edit_plan(request: SignedInRequest, pk: int | None = None) -> HttpResponse:
    plan = get_object_or_404(Plan, pk=pk, built_in=False) if pk else Plan(buckets=[Bucket.MONTH])
    form = PlanForm(posted_data(request), instance=plan)
    offers = OfferFormSet(posted_data(request), instance=plan)
    if form.is_valid() and offers.is_valid():
        form.save()
        offers.save()
        record_saving(request.user, "plan", form, is_new=not pk)
        if pk and offers.has_changed():
            record_activity(
                request.user, f"Changed the meters, limits or prices of the plan {plan}."
            )
        messages.success(request, f"{plan} is saved. Contracts already on it keep their terms.")
        return redirect("operations:plans")
    return render(request, "operations/plan.html", {"form": form, "offers": offers, "plan": plan})


@operations_required
@require_POST
def change_plan(request: SignedInRequest, pk: int) -> HttpResponse:
    """Deletes a plan, hides it, or offers it again, according to the button that was pressed."""
    plan = get_object_or_404(Plan, pk=pk)
    action = request.POST.get("action")
    if action == "delete" and not plan.built_in:
        try:
            plan.delete()
        except ProtectedError:
            messages.error(request, f"{plan} has contracts. Hide it instead.")
        else:
            record_activity(request.user, f"Deleted the plan {plan}.")
    elif action == "hide":
        Plan.objects.filter(pk=pk).update(hidden=True)
        record_activity(request.user, f"Hid the plan {plan}.")
    elif action == "offer":
        Plan.objects.filter(pk=pk).update(hidden=False)
        record_activity(request.user, f"Offered the plan {plan} again.")
    return redirect("operations:plans")


def _plans_table(plans: Iterable[Any]) -> CsvRows:
    yield "code", "name", "meters", "built_in", "retired", "hidden", "contract_count"
    for plan in plans:
        meters = " ".join(offer.meter.code for offer in plan.offers.all())
        flags = (plan.built_in, plan.retired, plan.hidden)
        yield plan.code, plan.name, meters, *flags, plan.contract_count
