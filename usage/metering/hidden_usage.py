"""Finding totals and channel reports that are lower than the events that they stand in for.

It sets the stored figures beside the tally that the last count left. So a total is found as soon
as it is imported, and events once they are counted.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.models import App, Organization
from common.dates import DAY, month_end, utc_today
from common.formats import number, span
from common.messages import Message
from common.quantities import Quantity, tidy
from plans.models import Meter
from usage.metering.inputs import MonthInputs
from usage.metering.kinds import kind_of
from usage.metering.tallies import Tally
from usage.models import DailyUsage, EventFile, FinalMonth, ReportedFigure, SourceFile, UsageImport

# A vendor's own count may leave out a little, like test devices. That is no news in an open month.
USUAL_SHORTFALL = Decimal("0.05")
RECENT = timedelta(days=35)
MAX_IMPORTS_TRIED = 31


@dataclass(frozen=True)
class HiddenUsage:
    """One app's month on one meter, where imported figures give less than the events do."""

    app: App
    meter: Meter
    month: date
    last_day: date  # Both figures are for the month up to this day.
    reported: Quantity
    from_events: Quantity
    import_number: int  # The import that hides the most.
    is_large: bool
    changes_final_month: bool

    @property
    def days(self) -> str:
        is_whole_month = self.last_day == month_end(self.month)
        return f"{self.month:%b %Y}" if is_whole_month else span(self.month, self.last_day)

    @property
    def message(self) -> Message:
        return Message(
            "usage_hidden",
            app=self.app.full_name,
            meter=self.meter,
            days=self.days,
            reported=number(self.reported),
            from_events=number(self.from_events),
            number=self.import_number,
        )


def hidden_in_month(organization: Organization, meter: Meter, month: date) -> list[HiddenUsage]:
    usage = DailyUsage.objects.for_organization(organization).filter(meter=meter, month=month)
    return list(_find(usage))


def hidden_with_import(usage_import: UsageImport) -> list[HiddenUsage]:
    """Where this import's figures hide events, or other figures hide this import's events."""
    return list(_find(_usage_with(usage_import=usage_import)))


def recently_hidden(now: datetime) -> list[HiddenUsage]:
    """What staff should hear of without looking for it."""
    found = _find(_usage_with(usage_import__created_at__gte=now - RECENT))
    return [each for each in found if each.is_large or each.changes_final_month]


def _usage_with(**source_filters: object) -> QuerySet[DailyUsage]:
    """The daily usage that has events or figures from such source files."""
    sources = SourceFile.objects.filter(**source_filters)
    files = EventFile.objects.filter(source__in=sources)
    figures = ReportedFigure.objects.filter(source__in=sources)
    in_files = files.filter(app=OuterRef("app"), month=OuterRef("month"))
    return DailyUsage.objects.filter(
        Q(app__in=files.values("app")) | Q(app__in=figures.values("app")),
        Exists(in_files) | Exists(_standing_in(figures)),
    )


def _standing_in(figures: QuerySet[ReportedFigure]) -> QuerySet[ReportedFigure]:
    """A subquery for those of the figures that may stand in for a DailyUsage's events."""
    of_meter = Q(meter=OuterRef("meter")) | Q(meter=None)
    return figures.filter(of_meter, app=OuterRef("app"), month=OuterRef("month"))


def _find(usage: QuerySet[DailyUsage]) -> Iterator[HiddenUsage]:
    with_both = usage.filter(
        Exists(_standing_in(ReportedFigure.objects.all())),
        is_billable=True,
        tally__figures__0__isnull=False,
    )
    figures = ReportedFigure.objects.filter(
        Exists(with_both.filter(app=OuterRef("app"), month=OuterRef("month"))),
        app__in=with_both.values("app"),
    )
    by_app_month = defaultdict(list)
    for figure in figures.prefetch_related("source__usage_import"):
        by_app_month[figure.app_id, figure.month].append(figure)
    rows = with_both.select_related("app__organization", "meter")
    for row in rows.order_by("-month", "app__organization__name", "app__name", "meter"):
        if hidden := _compare(row, by_app_month[row.app_id, row.month]):
            yield hidden


def _compare(usage: DailyUsage, figures: Sequence[ReportedFigure]) -> HiddenUsage | None:
    kind, tally = kind_of(usage.meter), Tally.from_json(usage.tally or {})

    def inputs_with(figures: Sequence[ReportedFigure]) -> MonthInputs:
        return MonthInputs.without_events(usage.app, usage.month, usage.meter, figures)

    figures = kind.reported_figures(inputs_with(figures))
    if not figures:
        return None
    last_day = month_end(usage.month)
    if utc_today() <= last_day + DAY:  # The figures for its last days may still be on their way.
        last_day = last_day.replace(day=max(figure.last_day for figure in figures))

    def figure_with(figures: Sequence[ReportedFigure], days: int = last_day.day) -> Quantity:
        return tidy(sum(kind.daily_usage(inputs_with(figures), tally)[:days]))

    reported, from_events = figure_with(figures), figure_with([])
    if reported >= from_events:
        return None

    def figure_if_undone(usage_import: UsageImport) -> Quantity:
        return figure_with([each for each in figures if each.source.usage_import != usage_import])

    imports = {figure.source.usage_import for figure in figures}
    latest_first = sorted(imports, key=lambda each: -each.pk)[:MAX_IMPORTS_TRIED]
    culprit = max(latest_first, key=figure_if_undone)
    # A figure that was sent in the course of a day could not know the rest of that day's events.
    is_day_unfinished = latest_first[0].created_at.date() <= last_day
    known_by_then = figure_with([], last_day.day - 1) if is_day_unfinished else from_events
    final_before = FinalMonth.objects.filter(
        organization=usage.app.organization_id,
        meter=usage.meter,
        month=usage.month,
        finalized_at__lt=culprit.created_at,
    )
    return HiddenUsage(
        app=usage.app,
        meter=usage.meter,
        month=usage.month,
        last_day=last_day,
        reported=reported,
        from_events=from_events,
        import_number=culprit.pk,
        is_large=reported < known_by_then * (1 - USUAL_SHORTFALL),
        changes_final_month=final_before.exists(),
    )
