"""Splitting a period's figure by event or channel, from the stored events."""

from collections import Counter
from dataclasses import dataclass, field

from accounts.models import Organization
from common.workspace import Workspace, open_workspace
from contracts.periods import Period
from plans.models import Meter
from usage.metering import arithmetic, queries
from usage.metering.engine import Inputs, days_of, measure
from usage.models import Import, ReportedFigure

Kind = Meter.Kind
FROM_TOTALS = "Reported totals"


@dataclass(frozen=True)
class Channel:
    """One channel's month up to the period's end, and the part of it that is in the period."""

    app: str
    name: str
    attributed: int
    skan: int
    overlap: bool
    earlier: int

    @property
    def to_date(self) -> int:
        return arithmetic.combined(self.attributed, self.skan, overlap=self.overlap)

    @property
    def counted(self) -> int:
        return self.to_date - self.earlier


@dataclass
class Split:
    parts: Counter[str] = field(default_factory=Counter)  # They add up to the figure.
    channels: list[Channel] = field(default_factory=list)


def split(organization: Organization, meter: Meter, period: Period) -> Split:
    result = Split()
    for app in organization.apps.filter(usage__meter=meter, usage__month=period.month):
        inputs = Inputs.of(app, period.month, [meter])
        with open_workspace() as workspace:
            inputs.load(workspace)
            rows = measure(workspace, meter) if inputs.reads_events(meter) else []
            figure = sum(days_of(meter, rows, inputs)[period.in_month])
            days = _days_from_events(inputs, meter, period)
            if meter.kind == Kind.INSTALLS:
                result.channels += _channels(inputs, rows, period)
                parts = _channel_parts(inputs, rows, days)
            else:
                parts = _event_parts(workspace, meter, days) if days else Counter()
        result.parts += parts + Counter({FROM_TOTALS: figure - parts.total()})
    return result


def reporting_imports(organization: Organization, meter: Meter, period: Period) -> list[Import]:
    """Those whose totals or channel reports stand in for events here."""
    figures = ReportedFigure.objects.filter(app__organization=organization, month=period.month)
    if meter.is_additive:
        figures = figures.filter(first_day__lte=period.end.day, last_day__gte=period.start.day)
    own = figures.filter(meter=meter) | (
        figures.filter(meter=None) if meter.kind == Kind.INSTALLS else figures.none()
    )
    return list(Import.objects.filter(pk__in=own.values("source__batch")).order_by("pk"))


def _days_from_events(inputs: Inputs, meter: Meter, period: Period) -> list[int]:
    totals = inputs.totals(meter)
    if not inputs.reads_events(meter) or (totals and not meter.is_additive):
        return []
    days = range(period.start.day, period.end.day + 1)
    return [day for day in days if not any(t.first_day <= day <= t.last_day for t in totals)]


def _event_parts(workspace: Workspace, meter: Meter, days: list[int]) -> Counter[str]:
    query = queries.Query(meter)
    if meter.kind == Kind.SUM:
        rows = f"SELECT event, day(time) AS day, {query.amount()} AS part FROM ({query.matching()})"
    elif meter.kind == Kind.PEAK:
        rows = f"""
            SELECT event, day(time) AS day, greatest(0, amount - coalesce(max(amount) OVER (
                ORDER BY time, amount DESC, event ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            ), 0)) AS part
            FROM (SELECT *, {query.amount()} AS amount FROM ({query.matching()}))
        """
    else:
        label = "kind" if meter.kind == Kind.BALANCE else "event"
        units = queries.units(query, with_event=True)
        rows = f"SELECT {label} AS event, day, 1 AS part FROM ({units})"
    sql = f"SELECT event, sum(part) FROM ({rows}) WHERE list_contains($days, day) GROUP BY event"
    return Counter(dict(workspace.run(sql, days=days, **query.values)))


def _channels(
    inputs: Inputs, rows: list[tuple[str | None, int, int]], period: Period
) -> list[Channel]:
    first, last = period.start.day - 1, period.end.day
    return [
        Channel(
            inputs.app.name,
            name,
            sum(attributed[:last]),
            sum(skan[:last]),
            inputs.skan_overlap,
            arithmetic.combined(
                sum(attributed[:first]), sum(skan[:first]), overlap=inputs.skan_overlap
            ),
        )
        for name, (attributed, skan) in sorted(inputs.channels(rows).items())
    ]


def _channel_parts(
    inputs: Inputs, rows: list[tuple[str | None, int, int]], days: list[int]
) -> Counter[str]:
    parts: Counter[str] = Counter()
    for name, (attributed, skan) in inputs.channels(rows).items():
        counted = arithmetic.channel_days(attributed, skan, overlap=inputs.skan_overlap)
        parts[name] = sum(counted[day - 1] for day in days)
    return parts
