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
    spread_to: dict[MeterMonth, int]  # See DailyUsage.

    @classmethod
    def load(cls, organization: Organization, span: Span, **filters: object) -> "Ledger":
        return cls.load_many([organization], span, **filters)[organization.pk]

    @classmethod
    def load_many(
        cls, organizations: Collection[Organization], span: Span, **filters: object
    ) -> dict[int, "Ledger"]:
        ledgers = {organization.pk: cls([], {}, {}, {}) for organization in organizations}
        filters["month__range"] = (month_of(span.start), span.end)
        usage = DailyUsage.objects.filter(app__organization__in=ledgers, **filters)
        for owner, app, meter, month, days, spread_to in usage.values_list(
            "app__organization", "app", "meter", "month", "days", "spread_to"
        ):
            ledgers[owner].usage.setdefault((meter, month), {})[app] = days
            if spread_to > ledgers[owner].spread_to.get((meter, month), 0):
                ledgers[owner].spread_to[meter, month] = spread_to
        final = FinalMonth.objects.filter(organization__in=ledgers, **filters)
        for owner, meter, month in final.values_list("organization", "meter", "month"):
            ledgers[owner].revisions[meter, month] = []
        for revision in Revision.objects.filter(final_month__in=final).select_related(
            "final_month"
        ):
            of = revision.final_month
            revisions = ledgers[of.organization_id].revisions
            revisions.setdefault((of.meter_id, of.month), []).append(revision)
        # Apps come last, so that every app with usage is among them.
        for each in App.objects.filter(organization__in=ledgers):
            ledgers[each.organization_id].apps.append(each)
        return ledgers

    def by_app(self, meter: Meter, month: date) -> dict[int, list[int]]:
        return self.usage.get((meter.pk, month), {})

    def days(self, meter: Meter, month: date) -> list[int]:
        apps = self.by_app(meter, month).values()
        return [sum(day) for day in zip(*apps, strict=True)] or [0] * month_end(month).day
