"""The receipt that every import ends with: what was read and stored, and what looks wrong."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q

from accounts.models import Organization
from common import formats
from common.messages import Audience, Message
from usage.intake.doubtful_imports import (
    about_falling_totals,
    about_hidden_usage,
    about_new_apps,
    about_replaced_figures,
    about_spread_figures,
    about_unreadable_values,
)
from usage.intake.pending import SavedImport
from usage.intake.relevance import counts_towards_any_allowance
from usage.metering.event_counts import addition_by
from usage.metering.recount_requests import months_changed_by
from usage.models import EventFile, FinalMonth, ReportedFigure, SourceFile, UsageImport
from usage.storage.checksums import DamagedFile
from usage.storage.duplicates import StoredMonth


class ReceiptLine(NamedTuple):
    text: str
    is_warning: bool = False

    def __str__(self) -> str:
        return f"Warning: {self.text}" if self.is_warning else self.text


def complete_receipt(saved: SavedImport) -> None:
    """Adds what can be known only once the import is stored beside the earlier ones."""
    usage_import = saved.usage_import
    warnings = about_new_apps(saved.created_apps, usage_import.pk)
    warnings += about_spread_figures(usage_import)
    warnings += about_replaced_figures(usage_import)
    warnings += about_falling_totals(usage_import)
    app_ids = {app_id for app_id, _ in saved.months_to_count}
    try:
        warnings += [
            Message("nothing_counts", organization=organization)
            for organization in Organization.objects.filter(apps__in=app_ids).distinct()
            if not counts_towards_any_allowance(usage_import, organization.pk)
        ]
        warnings += about_unreadable_values(usage_import)
        warnings += note_duplicates(usage_import)
    except DamagedFile as damage:
        warnings.append(Message("receipt_incomplete", reason=damage.message))
    if lowered := _first_lowered_final_figure(usage_import):
        name = lowered.meter or lowered.channel
        warnings.append(Message("final_figures_lowered", name=name, month=lowered.month))
    usage_import.notes = [note.for_command() for note in saved.notes]
    is_upload = usage_import.method == UsageImport.Method.UPLOAD
    usage_import.warnings = [
        each.for_page() if is_upload else each.for_command() for each in warnings
    ]
    usage_import.save(update_fields=["duplicates", "notes", "warnings"])


def receipt_lines(
    usage_import: UsageImport, audience: Audience = Audience.PAGE
) -> list[ReceiptLine]:
    lines = []
    for source in usage_import.sources.all():
        lines += _source_lines(source)
    lines += [ReceiptLine(note) for note in usage_import.notes]
    lines += [ReceiptLine(warning, is_warning=True) for warning in usage_import.warnings]
    # These are not saved with the receipt, because later counts and imports change them.
    lines += [
        ReceiptLine(warning.text(audience), is_warning=True)
        for warning in about_hidden_usage(usage_import)
    ]
    return lines


def receipt_summary(usage_import: UsageImport) -> str:
    counts = usage_import.row_counts
    return (
        f"Import {usage_import.pk}: {formats.count_of(counts.read, 'row')} read, "
        f"{counts.stored:,} stored, {formats.count_of(counts.duplicates, 'duplicate')}, "
        f"{counts.skipped:,} skipped."
    )


def app_names_by_import(imports: Iterable[UsageImport]) -> dict[int, list[str]]:
    """The apps that each import has usage for, like "Acme: shop", by the import's id."""
    names: dict[int, list[str]] = defaultdict(list)
    columns = ("source__usage_import", "app__organization__name", "app__name")
    for model in (EventFile, ReportedFigure):
        rows = model.objects.filter(source__usage_import__in=imports).order_by("app_id")
        for import_id, organization, app in rows.values_list(*columns).distinct():
            names[import_id].append(f"{organization}: {app}")
    return {import_id: list(dict.fromkeys(listed)) for import_id, listed in names.items()}


def organizations_touched(usage_import: UsageImport) -> list[Organization]:
    files = EventFile.objects.from_import(usage_import).values("app__organization")
    figures = (
        ReportedFigure.objects.from_import(usage_import).order_by().values("app__organization")
    )
    return list(Organization.objects.filter(Q(pk__in=files) | Q(pk__in=figures)))


def note_duplicates(usage_import: UsageImport) -> list[Message]:
    """Sets how many of an import's events were stored already, or repeat one another.

    Returns a warning if some of them differ from the stored copy, and now count in its place.
    """
    files = list(EventFile.objects.from_import(usage_import))
    if not files:
        usage_import.duplicates = 0
        return []
    source_ids = {file.source_id for file in files}
    additions = []
    for app_id, month in months_changed_by(usage_import):
        stored = StoredMonth.fetch(app_id, month)
        if stored.files:
            additions.append(addition_by(source_ids, stored))
    new_events = sum(addition.events for addition in additions)
    usage_import.duplicates = sum(file.rows for file in files) - new_events
    displaced = sum(addition.displaced for addition in additions)
    if not displaced:
        return []
    return [Message("stored_events_displaced", events=formats.count_of(displaced, "stored event"))]


def _source_lines(source: SourceFile) -> list[ReceiptLine]:
    facts = [f"{formats.count_of(source.rows, 'row')} of {source.get_kind_display().lower()}"]
    if source.first_day and source.last_day:
        facts.append(formats.span(source.first_day, source.last_day))
    if source.read_as:
        facts.append(f"read as {source.read_as}")
    lines = [ReceiptLine(f"{source}: {', '.join(facts)}.")]
    if source.skipped:
        skipped = formats.count_of(source.skipped, "bad row")
        lines.append(ReceiptLine(f"Skipped {skipped}, beginning with:"))
        lines += [ReceiptLine(f"  {example}") for example in source.bad_row_examples]
    for text in source.warnings:
        with_file = text if text.startswith(source.name) else f"{source}: {text}"
        lines.append(ReceiptLine(with_file, is_warning=True))
    return lines


def _first_lowered_final_figure(usage_import: UsageImport) -> ReportedFigure | None:
    """The first of an import's figures that is lower than an earlier one for a final month.

    It could wipe out a month that was billed: some ad channels report 0 after 180 days.
    """
    higher_earlier_figures = ReportedFigure.objects.filter(
        Q(meter=OuterRef("meter")) | Q(meter=None),
        app=OuterRef("app"),
        month=OuterRef("month"),
        measure=OuterRef("measure"),
        channel=OuterRef("channel"),
        source__usage_import__lt=usage_import.pk,
        first_day__gte=OuterRef("first_day"),
        last_day__lte=OuterRef("last_day"),
        quantity__gt=OuterRef("quantity"),
    )
    final_months = FinalMonth.objects.filter(
        organization=OuterRef("app__organization"), month=OuterRef("month")
    )
    figures = ReportedFigure.objects.from_import(usage_import)
    return figures.filter(Exists(higher_earlier_figures), Exists(final_months)).first()
