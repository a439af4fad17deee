"""The page on which an upload's columns are matched, before it is imported."""

from dataclasses import asdict
from typing import NamedTuple

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import SignedInRequest
from common.formats import join_with_or
from common.forms import posted_data
from common.queue import enqueue
from operations.forms.columns import column_choices, field_label
from operations.forms.imports import ImportOptionsForm
from usage import tasks
from usage.intake.mapping import ColumnMapping
from usage.intake.options import ImportOptions
from usage.intake.preview import FilePreview, preview_upload
from usage.intake.uploads import discard_uploads, queue_upload
from usage.models import UsageImport

PROBLEMS_SHOWN = 3


class RequiredField(NamedTuple):
    label: str
    is_given: bool


def preview_page(request: SignedInRequest, upload: UsageImport) -> HttpResponse:
    """Shows how an upload would be read with the chosen options, or imports or discards it."""
    if request.POST.get("action") == "discard":
        return _discard(request, upload)
    form = ImportOptionsForm(posted_data(request))
    if form.is_valid():
        options = form.import_options()
        if request.POST.get("action") == "import":
            queue_upload(upload, options, form.cleaned_data["header_hash"])
            enqueue(tasks.run_upload, upload.pk)
            return redirect(request.path)
        preview = preview_upload(upload, options, layout_seen=form.cleaned_data["layout"])
    else:
        preview = preview_upload(
            upload, ImportOptions(**upload.options) if upload.options else None
        )

    if not form.errors:
        layout = preview.mapping.layout.kind if preview.mapping else ""
        hidden = {"layout": layout, "header_hash": preview.header_hash}
        form = ImportOptionsForm(initial=asdict(preview.options) | hidden)
    context = {
        "usage_import": upload,
        "form": form,
        "preview": preview,
        "problems": _problems_to_show(preview, upload),
        "columns": column_choices(preview),
        "required": _required_fields(preview.mapping) if preview.mapping else [],
        "understood_headings": [field_label(field) for field in preview.fields],
    }
    return render(request, "operations/import_preview.html", context)


def _discard(request: SignedInRequest, upload: UsageImport) -> HttpResponse:
    if not discard_uploads(UsageImport.objects.filter(pk=upload.pk)):
        return redirect(request.path)  # Someone has just started it, which its page will show.
    messages.success(request, f"{upload.name} is discarded. Nothing was imported from it.")
    return redirect("operations:imports")


def _required_fields(mapping: ColumnMapping) -> list[RequiredField]:
    return [
        RequiredField(join_with_or(map(field_label, group)), group not in mapping.missing_fields)
        for group in mapping.layout.required
    ]


def _problems_to_show(preview: FilePreview, upload: UsageImport) -> str:
    """The preview's first problems, one on each line, unless the page has them as a refusal."""
    problems = [problem.for_page() for problem in preview.problems[:PROBLEMS_SHOWN]]
    refusal = "\n".join([*upload.bad_row_examples, upload.message])
    if problems and problems[0] in refusal:
        return ""
    return "\n".join(problems)
