"""The pages on which Operations staff upload usage, follow its import, and undo it."""

from collections import defaultdict

from django.contrib import messages
from django.core.files.storage import default_storage
from django.core.paginator import Paginator
from django.db.models import F, Max, QuerySet, Sum
from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest, operations_required
from accounts.models import App
from common.downloads.csv_export import CsvRows, csv_response, wants_csv
from common.forms import posted_data, refusal_as_flash_message
from operations.forms.imports import UploadForm
from operations.views.upload_preview import preview_page
from usage import tasks
from usage.intake.doubtful_imports import about_unreadable_values
from usage.intake.receipts import (
    app_names_by_import,
    note_duplicates,
    organizations_touched,
    receipt_lines,
)
from usage.intake.undoing import name_customers, undo_import
from usage.intake.uploads import save_upload
from usage.models import (
    EventFile,
    InboxBatch,
    RejectedEvent,
    RejectedEventCount,
    ReportedFigure,
    UsageImport,
)

IMPORTS_PER_PAGE = 30
REJECTED_EVENTS_SHOWN = 5
MAX_REJECTED_EVENTS_IN_CSV = 20_000


@operations_required
def import_list(request: SignedInRequest) -> HttpResponse:
    form = UploadForm(posted_data(request), request.FILES or None)
    if form.is_valid():
        upload = save_upload(form.cleaned_data["file"], request.user)
        return redirect("operations:import", upload.pk)

    imports = UsageImport.objects.select_related("by", "undone_by").order_by("-pk")
    imports = imports.prefetch_related("sources", "undone_for")
    if wants_csv(request):
        return csv_response(_imports_table(imports), "imports.csv")
    page = Paginator(imports, IMPORTS_PER_PAGE).get_page(request.GET.get("page"))
    app_names = app_names_by_import(list(page))
    rejected_events = RejectedEvent.objects.select_related("app__organization").order_by("-pk")
    rejected_by_key = (
        RejectedEventCount.objects.values("key", "key__name", "app__name")
        .annotate(organization=F("app__organization__name"))
        .annotate(total=Sum("events"), last_day=Max("day"))
        .order_by("-total", "key")
    )
    context = {
        "form": form,
        "page": page,
        "rows": [
            (each, app_names.get(each.pk, []), name_customers(each.undone_for.all()))
            for each in page
        ],
        "rejected_events": rejected_events[:REJECTED_EVENTS_SHOWN],
        "rejected_by_key": rejected_by_key,
        "rejected_event_count": sum(row["total"] for row in rejected_by_key),
        "rejected_events_kept": RejectedEvent.KEPT_PER_KEY,
        "inbox_size": InboxBatch.objects.count(),
    }
    return render(request, "operations/imports.html", context)


@operations_required
def import_detail(request: SignedInRequest, pk: int) -> HttpResponse:
    usage_import = get_object_or_404(UsageImport, pk=pk)
    if usage_import.is_editable:
        return preview_page(request, usage_import)
    return _receipt_page(request, usage_import)


@operations_required
@require_POST
def undo(request: SignedInRequest, pk: int) -> HttpResponse:
    usage_import = get_object_or_404(UsageImport, pk=pk)
    with refusal_as_flash_message(request):
        undo_import(usage_import, request.user)
        tasks.dispatch_counts()
        customers = name_customers(usage_import.undone_for.all())
        messages.success(
            request,
            f"It is undone for {customers}. At the next count, the figures are as they were.",
        )
    return redirect("operations:import", pk)


@operations_required
def rejected_rows_csv(request: SignedInRequest, pk: int) -> HttpResponseBase:
    """The rows skipped in the source file with the id `?file=`, or else a refused upload's."""
    usage_import = get_object_or_404(UsageImport, pk=pk)
    source_paths = {str(source.pk): source.rejected_path for source in usage_import.sources.all()}
    path = source_paths.get(request.GET.get("file", ""), usage_import.rejected_path)
    if not path or not default_storage.exists(path):
        raise Http404
    return FileResponse(
        default_storage.open(path), as_attachment=True, filename=f"import-{pk}-rejected.csv"
    )


@operations_required
def rejected_events_csv(request: SignedInRequest) -> HttpResponse:
    header = ("received", "organization", "app", "reason", "event", "key")
    rows = RejectedEvent.objects.order_by("-pk").values_list(
        "at", "app__organization__slug", "app__name", "reason", "event", "key__name"
    )
    return csv_response([header, *rows[:MAX_REJECTED_EVENTS_IN_CSV]], "rejected-events.csv")


def _imports_table(imports: QuerySet[UsageImport]) -> CsvRows:
    yield (
        *("number", "name", "at", "by", "method", "status", "rows", "duplicates", "skipped"),
        *("organizations", "undone_at", "undone_by"),
    )
    slugs = _organization_slugs_by_import()
    for each in imports.iterator(chunk_size=500):
        counts = each.row_counts
        own_slugs = slugs[each.pk] or {customer.slug for customer in each.undone_for.all()}
        yield (
            *(each.pk, each.name, each.created_at, each.by and each.by.email, each.method),
            *(each.state, counts.read, each.duplicates, counts.skipped),
            *(" ".join(sorted(own_slugs)), each.undone_at, each.undone_by and each.undone_by.email),
        )


def _organization_slugs_by_import() -> dict[int, set[str]]:
    slugs = defaultdict(set)
    for model in (EventFile, ReportedFigure):
        pairs = model.objects.values_list("source__usage_import", "app__organization__slug")
        for import_id, slug in pairs.order_by().distinct():
            slugs[import_id].add(slug)
    return slugs


def _receipt_page(request: SignedInRequest, usage_import: UsageImport) -> HttpResponse:
    """Shows an import's progress while it is under way, and afterwards its receipt."""
    is_complete = usage_import.state == UsageImport.State.STORED and not usage_import.is_under_way
    if is_complete and usage_import.duplicates is None:
        # A day's import of HTTP events keeps growing, so this is counted each time and not saved.
        with refusal_as_flash_message(request):
            warnings = note_duplicates(usage_import) + about_unreadable_values(usage_import)
            usage_import.warnings += [each.for_page() for each in warnings]
    receipt = receipt_lines(usage_import)
    organizations = organizations_touched(usage_import) or list(usage_import.undone_for.all())
    with_events = App.objects.filter(
        pk__in=EventFile.objects.from_import(usage_import).values("app")
    )
    context = {
        "usage_import": usage_import,
        "apps": app_names_by_import([usage_import]).get(usage_import.pk, []),
        "organizations": organizations,
        "customers": name_customers(organizations),
        "apps_with_events": with_events.select_related("organization"),
        "receipt": receipt,
        "has_warnings": any(line.is_warning for line in receipt),
    }
    return render(request, "operations/import.html", context)
