"""Operations staff upload usage, follow its import, and undo it."""

from django import forms
from django.contrib import messages
from django.core.files.storage import default_storage
from django.core.paginator import Paginator
from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest
from common.csv_export import download
from common.forms import refusal_as_message, submitted
from operations.forms.imports import OptionsForm, mapping_form
from operations.views.access import operations_only
from usage import tasks
from usage.intake import undoing, uploads
from usage.intake.options import Options
from usage.intake.receipts import apps_of, count_copies, receipt
from usage.models import Import, InboxBatch, RejectedEvent

PER_PAGE = 30
LARGEST_GB = 5
MOST_REJECTED_ROWS = 20_000


class UploadForm(forms.Form):
    file = forms.FileField(
        label="A file of events, totals or channel figures",
        help_text="CSV and other text, JSON lines, Parquet or xlsx; also gzipped or zipped. "
        "Events have columns like time, app, event, device and id; totals have month, app, meter "
        "and quantity. Other names can be matched in the preview.",
    )

    def clean_file(self) -> object:
        if self.cleaned_data["file"].size > LARGEST_GB * 2**30:
            raise forms.ValidationError(
                f"It is over {LARGEST_GB} GB. Compress it, or use import_usage."
            )
        return self.cleaned_data["file"]


@operations_only
def imports(request: SignedInRequest) -> HttpResponse:
    form = UploadForm(submitted(request), request.FILES or None)
    if form.is_valid():
        return redirect(
            "operations:import", uploads.keep(form.cleaned_data["file"], request.user).pk
        )
    listed = Import.objects.select_related("by").prefetch_related("sources").order_by("-pk")
    rejected = RejectedEvent.objects.select_related("app__organization").order_by("-pk")
    page = Paginator(listed, PER_PAGE).get_page(request.GET.get("page"))
    apps = apps_of(list(page))
    context = {
        "form": form,
        "page": page,
        "rows": [(batch, apps.get(batch.pk, [])) for batch in page],
        "rejected": rejected[:5],
        "rejected_count": rejected.count(),
        "waiting": InboxBatch.objects.count(),
    }
    return render(request, "operations/imports.html", context)


@operations_only
def show(request: SignedInRequest, pk: int) -> HttpResponse:
    batch = get_object_or_404(Import, pk=pk)
    if batch.state not in (Import.State.DRAFT, Import.State.REFUSED):
        if batch.state == Import.State.STORED and batch.copies is None and not batch.is_under_way:
            batch.copies = count_copies(batch)  # A day of HTTP events grows, so it keeps no count.
        context = {
            "batch": batch,
            "apps": apps_of([batch]).get(pk, []),
            "receipt": receipt(batch)[:-1],
        }
        return render(request, "operations/import.html", context)
    form, options = OptionsForm(submitted(request), initial=batch.options), Options(**batch.options)
    if form.is_valid():
        options = form.options()
        if request.POST.get("action") == "import":
            uploads.queue(batch, options)
            tasks.send(tasks.run_upload, pk)
            return redirect(request.path)
    first = uploads.first_rows(batch, options)
    columns = mapping_form(first.mapping, options) if first.mapping else None
    page = {"batch": batch, "form": form, "first": first, "columns": columns}
    return render(request, "operations/import_preview.html", page)


@operations_only
@require_POST
def undo(request: SignedInRequest, pk: int) -> HttpResponse:
    with refusal_as_message(request):
        undoing.undo(get_object_or_404(Import, pk=pk))
        tasks.wake_workers()
        messages.success(
            request, "It is undone. The figures return to what they were at the next count."
        )
    return redirect("operations:import", pk)


@operations_only
def rejected_rows(request: SignedInRequest, pk: int) -> HttpResponseBase:
    batch = get_object_or_404(Import, pk=pk)
    paths = {str(source.pk): source.rejected_path for source in batch.sources.all()}
    if not (path := paths.get(request.GET.get("file", ""), batch.rejected_path)):
        raise Http404
    return FileResponse(
        default_storage.open(path), as_attachment=True, filename=f"import-{pk}-rejected.csv"
    )


@operations_only
def rejected_events(request: SignedInRequest) -> HttpResponse:
    columns = ("at", "app__organization__slug", "app__name", "reason", "event")
    rows = RejectedEvent.objects.order_by("-pk").values_list(*columns)[:MOST_REJECTED_ROWS]
    return download(
        [("received", "organization", "app", "reason", "event"), *rows], "rejected-events.csv"
    )
