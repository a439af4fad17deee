"""The account that every import ends with."""

from collections.abc import Iterable

from django.db.models import Exists, OuterRef

from accounts.models import App, Organization
from common import formats
from usage.intake.importing import Imported
from usage.metering.recount_requests import months_changed_by
from usage.metering.relevance import counts_for_anything
from usage.models import EventFile, FinalMonth, Import, ReportedFigure
from usage.storage.duplicates import StoredMonth


def complete_receipt(imported: Imported) -> None:
    """Notes what can be known only once the import is stored beside the others."""
    batch = imported.batch
    apps = App.objects.filter(pk__in={app for app, _ in imported.stale})
    batch.copies = count_copies(batch)
    batch.notes = [
        *imported.notes,
        *(
            f"Warning: no meter in a contract of {organization} counts any of this. "
            "Check the event names, the dates and the columns."
            for organization in Organization.objects.filter(apps__in=apps).distinct()
            if not counts_for_anything(batch, organization.pk)
        ),
        *_lowered_figures(batch),
    ]
    batch.save(update_fields=["copies", "notes"])


def apps_of(batches: Iterable[Import]) -> dict[int, list[str]]:
    """Whose usage each import holds."""
    named: dict[int, dict[str, None]] = {}
    for rows in (EventFile.objects.all(), ReportedFigure.objects.all()):
        own = rows.filter(source__batch__in=batches).order_by("app_id").distinct()
        for batch, owner, app in own.values_list(
            "source__batch", "app__organization__name", "app__name"
        ):
            named.setdefault(batch, {})[f"{owner}: {app}"] = None
    return {batch: list(names) for batch, names in named.items()}


def receipt(batch: Import) -> list[str]:
    lines = []
    for source in batch.sources.all():
        what = f"{formats.counted(source.rows, 'row')} of {source.get_kind_display().lower()}"
        dates = (
            f", {formats.span(source.first_day, source.last_day)}"
            if source.first_day and source.last_day
            else ""
        )
        lines.append(
            f"{source}: {what}{dates}{f', read as {source.read_as}' * bool(source.read_as)}."
        )
        if source.skipped:
            lines.append(f"Skipped {formats.counted(source.skipped, 'bad row')}, beginning with:")
            lines += [f"  {example}" for example in source.examples]
        lines += [f"Warning: {source}: {warning}" for warning in source.warnings]
    read, stored, copies, skipped = batch.tally
    return [
        *lines,
        *batch.notes,
        f"Import {batch.pk}: {formats.counted(read, 'row')} read, {stored:,} stored, "
        f"{copies:,} taken as copies, {skipped:,} skipped.",
    ]


def count_copies(batch: Import) -> int:
    """How many of its events were known already, or repeat one another."""
    files = list(EventFile.objects.filter(source__batch=batch))
    if not files:
        return 0
    sources, gained = {file.source_id for file in files}, 0
    for app_id, month in months_changed_by(batch):
        stored = StoredMonth.of(app_id, month)
        gained += stored.count() - stored.without(sources).count()
    return sum(file.rows for file in files) - gained


def _lowered_figures(batch: Import) -> list[str]:
    """Some channels report 0 after 180 days, which would wipe out a month that was billed."""
    same = {name: OuterRef(name) for name in ("app", "month", "measure", "channel")}
    higher = ReportedFigure.objects.filter(
        **same,
        meter=None,
        source__batch__lt=batch.pk,
        first_day__gte=OuterRef("first_day"),
        last_day__lte=OuterRef("last_day"),
        quantity__gt=OuterRef("quantity"),
    )
    final = FinalMonth.objects.filter(
        organization=OuterRef("app__organization"), month=OuterRef("month")
    )
    lowered = ReportedFigure.objects.filter(
        Exists(higher), Exists(final), source__batch=batch, meter=None
    )
    return [
        f"Warning: this lowers figures of a final month, first {figure.channel} in "
        f"{figure.month:%b %Y}. If the source has dropped old data, undo this import."
        for figure in lowered[:1]
    ]
