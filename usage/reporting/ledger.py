from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from accounts.models import App, Organization
from common.dates import month_end, month_of
from contracts.periods import Span
from plans.models import Meter
from usage.models import DailyUsage, FinalMonth, Revision

MeterMonth = tuple[int, date]


@dataclass(frozen=True)
class Ledger:
    """Everything counted for one organization over some months, read in a few queries."""

    apps: list[App]
    usage: dict[MeterMonth, dict[int, list[int]]]  # Each app's days, by the app's id.
    revisions: dict[MeterMonth, list[Revision]]  # Has a key for every final month.

    @classmethod
    def load(cls, organization: Organization, meters: Collection[Meter], span: Span) -> "Ledger":
        wanted = {"meter__in": meters, "month__range": (month_of(span.start), span.end)}
        usage: dict[MeterMonth, dict[int, list[int]]] = defaultdict(dict)
        stored = DailyUsage.objects.filter(app__organization=organization, **wanted)
        for app_id, meter_id, month, days in stored.values_list("app", "meter", "month", "days"):
            usage[meter_id, month][app_id] = days
        final = FinalMonth.objects.filter(organization=organization, **wanted)
        revisions: dict[MeterMonth, list[Revision]] = {
            key: [] for key in final.values_list("meter", "month")
        }
        for revision in Revision.objects.filter(final_month__in=final).select_related():
            key = (revision.final_month.meter_id, revision.final_month.month)
            revisions.setdefault(key, []).append(revision)
        # Apps come last, so that every app with usage is among them.
        return cls(list(organization.apps.all()), dict(usage), revisions)

    def by_app(self, meter: Meter, month: date) -> dict[int, list[int]]:
        return self.usage.get((meter.pk, month), {})

    def days(self, meter: Meter, month: date) -> list[int]:
        apps = self.by_app(meter, month).values()
        return [sum(day) for day in zip(*apps, strict=True)] or [0] * month_end(month).day
