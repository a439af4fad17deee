"""Splitting a period's figure by event, or by whatever suits the kind of meter."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Q

from accounts.models import Organization
from contracts.periods import Period
from plans.models import Meter
from usage.metering.inputs import MonthInputs
from usage.metering.kinds import kind_of
from usage.metering.kinds.base import MeterKind
from usage.models import ReportedFigure, UsageImport

TOTALS_PART = "Reported totals"


@dataclass
class Breakdown:
    parts: Counter[str] = field(default_factory=Counter)  # They add up to the figure.
    details: list[Any] = field(default_factory=list)  # See `MeterKind.details`.


def break_down(organization: Organization, meter: Meter, period: Period) -> Breakdown:
    kind = kind_of(meter)
    breakdown = Breakdown()
    counted = {"usage__meter": meter, "usage__month": period.month, "usage__is_billable": True}
    for app in organization.apps.filter(**counted):
        inputs = MonthInputs.fetch(app, period.month, [meter])
        with inputs.load() as month:
            figure = sum(kind.daily_usage(inputs, month)[period.day_slice])
            days = _days_not_replaced_by_totals(kind, inputs, period)
            parts = kind.breakdown(month, days) if days else Counter()
            breakdown.details += kind.details(month, period)
        rest: Any = figure - parts.total()  # A Counter holds decimals too, whatever its type says.
        breakdown.parts += parts + Counter({TOTALS_PART: rest})
    return breakdown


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


def _days_not_replaced_by_totals(kind: MeterKind, inputs: MonthInputs, period: Period) -> list[int]:
    totals = inputs.totals(kind.meter)
    if not kind.reads_events(inputs) or (totals and not kind.is_additive):
        return []
    return [
        day
        for day in period.day_numbers
        if not any(total.first_day <= day <= total.last_day for total in totals)
    ]
