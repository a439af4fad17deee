from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from accounts.models import App, Organization
from common.dates import month_end, month_of
from contracts.periods import Period, Span
from plans.models import Meter
from usage.models import DailyUsage, FinalMonth, Revision, UsageSum

MeterMonth = tuple[int, date]


@dataclass
class Ledger:
    """Everything counted for one organization over some months, read in a few queries."""

    organization: Organization
    sums: dict[MeterMonth, UsageSum] = field(default_factory=dict)
    revisions: dict[MeterMonth, list[Revision]] = field(default_factory=dict)  # Of final months.

    @classmethod
    def load(cls, organization: Organization, span: Span, **filters: object) -> "Ledger":
        return cls.load_many([organization], span, **filters)[organization.pk]

    @classmethod
    def load_many(
        cls, organizations: Collection[Organization], span: Span, **filters: object
    ) -> dict[int, "Ledger"]:
        ledgers = {organization.pk: cls(organization) for organization in organizations}
        filters |= {"organization__in": ledgers, "month__range": (month_of(span.start), span.end)}
        for each in UsageSum.objects.filter(**filters):
            ledgers[each.organization_id].sums[each.meter_id, each.month] = each
        final = FinalMonth.objects.filter(**filters).order_by("revisions__pk")
        revision = ("revisions__created_at", "revisions__cause", "revisions__changes")
        for owner, meter, month, at, cause, changes in final.values_list(
            "organization", "meter", "month", *revision
        ):
            revisions = ledgers[owner].revisions.setdefault((meter, month), [])
            revisions += [Revision(created_at=at, cause=cause, changes=changes)] if at else []
        return ledgers

    @cached_property
    def apps(self) -> list[App]:
        """Read after the sums, so that every app with usage is among them."""
        return list(App.objects.filter(organization=self.organization))

    def days(self, meter: Meter, month: date) -> list[int]:
        summed = self.sums.get((meter.pk, month))
        return list(summed.days) if summed else [0] * month_end(month).day

    def spread_to(self, meter: Meter, month: date) -> int:
        summed = self.sums.get((meter.pk, month))
        return summed.spread_to if summed else 0

    def by_app(self, meter: Meter, period: Period) -> dict[int, int]:
        """Each app's usage, by its id. Only a part of a month needs the apps' own days."""
        if not (summed := self.sums.get((meter.pk, period.month))):
            return {}
        if not period.is_cut:
            return {int(app): usage for app, usage in summed.by_app.items()}
        own = DailyUsage.objects.filter(app__organization=self.organization, meter=meter)
        each = own.filter(month=period.month).values_list("app", "days")
        return {app: sum(days[period.in_month]) for app, days in each}
