"""What staff can see of the events themselves: an app's stored ones, and refused requests."""

from django.core.paginator import Paginator
from django.db.models import Exists, OuterRef, QuerySet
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
from accounts.models import App
from common.dates import utc_today
from common.downloads.csv_export import CsvRows, csv_response, wants_csv
from common.errors import Refusal
from common.forms import errors_as_bad_request
from operations.forms.events import EventSearchForm
from sales.changes import set_silence_expected
from usage.explaining.event_search import (
    EVENTS_PER_PAGE,
    MAX_EVENTS_IN_CSV,
    SearchResult,
    search_month,
)
from usage.models import EventFile, Feed, RefusedRequest

REFUSED_PER_PAGE = 50
REFUSED_SHOWN_FOR_APP = 5


@staff_required
@usage_access_required
def app_events(request: OrganizationRequest, pk: int) -> HttpResponse:
    organization = request.access.organization
    app = get_object_or_404(organization.apps, pk=pk)
    refused = RefusedRequest.objects.filter(key__app=app).select_related("key__app__organization")
    form = EventSearchForm(request.GET, app)
    if wants_csv(request) and not form.is_valid():
        return errors_as_bad_request(form)
    context: dict[str, object] = {
        "app": app,
        "apps": _apps_with_events(app),
        "form": form if form.months else None,
        "feed": Feed.objects.filter(app=app).first(),
        "is_overdue": Feed.objects.overdue(utc_today()).filter(app=app).exists(),
        "refused_requests": refused[:REFUSED_SHOWN_FOR_APP],
    }
    if form.months and form.is_valid():
        search = form.search()
        limit = MAX_EVENTS_IN_CSV if wants_csv(request) else EVENTS_PER_PAGE
        try:
            result = search_month(app, search, request.GET.get("page", ""), limit)
        except Refusal as refusal:
            context["problem"] = refusal.message.for_page()
        else:
            if wants_csv(request):
                return csv_response(_events_table(result), f"{organization.slug}-events.csv")
            context |= {
                "search": search,
                "result": result,
                "max_events_in_csv": MAX_EVENTS_IN_CSV,
                "has_reported_figures": app.reported_figures.filter(month=search.month).exists(),
            }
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


def _apps_with_events(app: App) -> QuerySet[App]:
    files = EventFile.objects.filter(app=OuterRef("pk"))
    return app.organization.apps.filter(Exists(files))


def _events_table(result: SearchResult) -> CsvRows:
    yield "time", "event", "id", "device", "user", "quantity", "import", "duplicate", "counted_by"
    for event in result.events:
        yield (
            *(event.time, event.name, event.id, event.device, event.user, event.quantity),
            event.file.source.usage_import_id,
            "yes" if event.is_duplicate else "no",
            " ".join(meter.code for meter in event.counted_by),
        )
