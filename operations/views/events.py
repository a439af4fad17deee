"""What staff can see of the events themselves: an app's stored ones, and refused requests."""

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from accounts.access import (
    OrganizationRequest,
    SignedInRequest,
    operations_required,
    staff_required,
    usage_access_required,
)
from common.csv_export import CsvRows, csv_response, wants_csv
from common.dates import utc_today
from common.errors import Refusal
from operations.forms.events import EventSearchForm
from sales.changes import set_silence_expected
from usage.explaining.event_search import MAX_EVENTS, SearchResult, search_month
from usage.models import Feed, RefusedRequest

REFUSED_PER_PAGE = 50
REFUSED_SHOWN_FOR_APP = 5


@staff_required
@usage_access_required
def app_events(request: OrganizationRequest, pk: int) -> HttpResponse:
    organization = request.access.organization
    app = get_object_or_404(organization.apps, pk=pk)
    months = list(app.event_files.order_by("-month").values_list("month", flat=True).distinct())
    refused = RefusedRequest.objects.filter(key__app=app).select_related("key__app__organization")
    form = EventSearchForm(request.GET, months)
    context: dict[str, object] = {
        "app": app,
        "form": form if months else None,
        "feed": Feed.objects.filter(app=app).first(),
        "is_overdue": Feed.objects.overdue(utc_today()).filter(app=app).exists(),
        "refused_requests": refused[:REFUSED_SHOWN_FOR_APP],
        "max_events": MAX_EVENTS,
    }
    if months and form.is_valid():
        month = form.cleaned_data["month"]
        try:
            result = search_month(app, month, form.cleaned_data["q"])
        except Refusal as refusal:
            context["problem"] = refusal.message.for_page()
        else:
            if wants_csv(request):
                return csv_response(_events_table(result), f"{organization.slug}-events.csv")
            has_figures = app.reported_figures.filter(month=month).exists()
            context |= {"result": result, "month": month, "has_reported_figures": has_figures}
    return render(request, "operations/app_events.html", context)


@staff_required
@usage_access_required
@require_POST
def expect_silence(request: OrganizationRequest, pk: int) -> HttpResponse:
    app = get_object_or_404(request.access.organization.apps, pk=pk)
    set_silence_expected(app, request.POST.get("action") == "expect")
    return redirect("operations:app_events", app.organization.slug, pk)


@operations_required
def refused_requests(request: SignedInRequest) -> HttpResponse:
    refused = RefusedRequest.objects.select_related("key__app__organization")
    if wants_csv(request):
        header = ("last_at", "key", "path", "status", "times", "reason")
        rows = refused.values_list("at", "key__name", "path", "status", "times", "reason")
        return csv_response([header, *rows], "refused-requests.csv")
    page = Paginator(refused, REFUSED_PER_PAGE).get_page(request.GET.get("page"))
    return render(request, "operations/refused_requests.html", {"page": page})


def _events_table(result: SearchResult) -> CsvRows:
    yield "time", "event", "id", "device", "user", "quantity", "import", "duplicate", "counted_by"
    for event in result.events:
        yield (
            *(event.time, event.name, event.id, event.device, event.user, event.quantity),
            event.file.source.usage_import_id,
            "yes" if event.is_duplicate else "no",
            " ".join(meter.code for meter in event.counted_by),
        )
