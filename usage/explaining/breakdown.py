"""Splitting a period's figure by event, or by whatever suits the kind of meter.

It works from the tally that each count stores, and reads no event file.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from accounts.models import Organization
from contracts.periods import Period
from plans.models import Meter
from usage.metering.inputs import MonthInputs
from usage.metering.kinds import kind_of
from usage.metering.kinds.base import MeterKind
from usage.metering.tallies import Tally
from usage.models import DailyUsage, ReportedFigure, UsageImport

TOTALS_PART = "Reported totals"


@dataclass
class Breakdown:
    parts: Counter[str] = field(default_factory=Counter)  # They add up to the figure.
    details: list[Any] = field(default_factory=list)  # See `MeterKind.details`.


def break_down(organization: Organization, meter: Meter, period: Period) -> Breakdown | None:
    """None if an earlier release counted the month. `add_missing_tallies` then has to run first."""
    kind, month = kind_of(meter), period.month
    reported = defaultdict(list)
    for figure in ReportedFigure.objects.for_organization(organization).filter(month=month):
        reported[figure.app_id].append(figure)
    breakdown = Breakdown()
    for usage in _daily_usage(organization.pk, meter, month):
        if usage.tally is None:
            return None
        tally = Tally.from_json(usage.tally)
        inputs = MonthInputs.without_events(usage.app, month, meter, reported[usage.app_id])
        figure_in_period = sum(kind.daily_usage(inputs, tally)[period.day_slice])
        days = _days_not_replaced_by_totals(kind, inputs, period)
        parts = kind.breakdown(inputs, tally, days) if days else Counter()
        breakdown.details += kind.details(inputs, tally, period)
        rest: Any = figure_in_period - parts.total()  # A Counter can hold decimals too.
        breakdown.parts += parts + Counter({TOTALS_PART: rest})
    return breakdown


def add_missing_tallies(organization_id: int, meter: Meter, month: date) -> None:
    """Reads the events of a month that an earlier release counted. It changes no figure."""
    for usage in _daily_usage(organization_id, meter, month).filter(tally__isnull=True):
        with MonthInputs.fetch(usage.app, month, [meter]).load() as loaded:
            tally = kind_of(meter).tally(loaded)
        DailyUsage.objects.filter(pk=usage.pk).update(tally=tally.as_json())


def imports_with_reported_figures(
    organization: Organization, meter: Meter, period: Period
) -> list[UsageImport]:
    """The imports whose totals or channel reports stand in for events in this period."""
    kind = kind_of(meter)
    of_meter = Q(meter=meter)
    if kind.reads_channel_reports:
        of_meter |= Q(meter=None)
    figures = ReportedFigure.objects.for_organization(organization)
    figures = figures.filter(of_meter, month=period.month)
    if kind.is_additive:
        figures = figures.filter(first_day__lte=period.end.day, last_day__gte=period.start.day)
    imports = UsageImport.objects.filter(pk__in=figures.values("source__usage_import"))
    return list(imports.order_by("pk"))


def _daily_usage(organization_id: int, meter: Meter, month: date) -> QuerySet[DailyUsage]:
    usage = DailyUsage.objects.billable().for_organization(organization_id)
    return usage.filter(meter=meter, month=month).select_related("app").order_by("app__name")


def _days_not_replaced_by_totals(kind: MeterKind, inputs: MonthInputs, period: Period) -> list[int]:
    totals = inputs.totals(kind.meter)
    if not kind.reads_events(inputs) or (totals and not kind.is_additive):
        return []
    return [
        day
        for day in period.day_numbers
        if not any(total.first_day <= day <= total.last_day for total in totals)
    ]
