from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from django.db.models import Q

from accounts.models import App, Organization
from common.dates import month_end, month_of, utc_today
from common.quantities import Quantity
from contracts.periods import Period, Span
from plans.models import Meter
from usage.models import DailyUsage, Feed, FinalMonth, Revision, UsageSum

MeterMonth = tuple[int, date]  # A meter's id, and a month.


@dataclass
class CountedUsage:
    """What has been counted for one organization over some months, read in two queries."""

    organization: Organization
    sums: dict[MeterMonth, UsageSum] = field(default_factory=dict)
    # It has an entry for each final month, with that month's revisions, oldest first.
    final_months: dict[MeterMonth, list[Revision]] = field(default_factory=dict)

    @classmethod
    def fetch(
        cls, organization: Organization, span: Span, meters: Collection[Meter] | None = None
    ) -> "CountedUsage":
        return cls.fetch_many([organization], span, meters)[organization.pk]

    @classmethod
    def fetch_many(
        cls,
        organizations: Collection[Organization],
        span: Span,
        meters: Collection[Meter] | None = None,
    ) -> dict[int, "CountedUsage"]:
        """One for each organization, by its id. Without `meters`, they hold every meter."""
        by_id = {organization.pk: cls(organization) for organization in organizations}
        wanted = Q(organization__in=by_id, month__range=(month_of(span.start), span.end))
        if meters is not None:
            wanted &= Q(meter__in=meters)
        for usage_sum in UsageSum.objects.filter(wanted):
            by_id[usage_sum.organization_id].sums[usage_sum.meter_id, usage_sum.month] = usage_sum

        # This join gives a month without revisions one row, whose revision columns are NULL.
        final_months = FinalMonth.objects.filter(wanted).order_by("revisions__pk")
        for (
            organization_id,
            meter_id,
            month,
            created_at,
            causes,
            changes,
        ) in final_months.values_list(
            "organization",
            "meter",
            "month",
            "revisions__created_at",
            "revisions__causes",
            "revisions__changes",
        ):
            revisions = by_id[organization_id].final_months.setdefault((meter_id, month), [])
            if created_at:
                revisions.append(Revision(created_at=created_at, causes=causes, changes=changes))
        return by_id

    @cached_property
    def apps(self) -> list[App]:
        """The organization's apps. They are read after the sums, so none with usage is missing."""
        return list(self.organization.apps.all())

    @cached_property
    def silent_feeds(self) -> list[Feed]:
        """The feeds of the apps that are silent today."""
        feeds = Feed.objects.silent(utc_today()).filter(app__organization=self.organization.pk)
        return list(feeds.select_related("app"))

    def not_billable(self, meter: Meter, period: Period) -> list[tuple[App, Quantity]]:
        """The usage of apps like a sandbox, which is in no other figure."""
        rows = self._not_billable_rows.get((meter.pk, period.month), [])
        usage = [(row.app, sum(row.days[period.day_slice])) for row in rows]
        return [(app, figure) for app, figure in usage if figure]

    @cached_property
    def _not_billable_rows(self) -> dict[MeterMonth, list[DailyUsage]]:
        apps = [app for app in self.apps if app.not_billable_from]
        if not apps:
            return {}
        rows: dict[MeterMonth, list[DailyUsage]] = {}
        for row in DailyUsage.objects.filter(app__in=apps, is_billable=False).select_related("app"):
            rows.setdefault((row.meter_id, row.month), []).append(row)
        return rows

    def days(self, meter: Meter, month: date) -> list[Quantity]:
        usage_sum = self.sums.get((meter.pk, month))
        return list(usage_sum.days) if usage_sum else [0] * month_end(month).day

    def spread_to(self, meter: Meter, month: date) -> int:
        """The last day that a total for the whole month was spread over, or 0 if none was."""
        usage_sum = self.sums.get((meter.pk, month))
        return usage_sum.spread_to if usage_sum else 0

    def is_final(self, meter: Meter, month: date) -> bool:
        return (meter.pk, month) in self.final_months

    def revisions(self, meter: Meter, month: date) -> list[Revision]:
        return self.final_months.get((meter.pk, month), [])

    def by_app(self, meter: Meter, period: Period) -> dict[int, Quantity]:
        """Each app's usage in a period, by the app's id. Only a part of a month needs a query."""
        usage_sum = self.sums.get((meter.pk, period.month))
        if usage_sum is None:
            return {}
        if not period.is_cut:
            return {int(app_id): usage for app_id, usage in usage_sum.by_app.items()}
        usage = DailyUsage.objects.billable().for_organization(self.organization)
        days_by_app = usage.filter(meter=meter, month=period.month).values_list("app", "days")
        return {app_id: sum(days[period.day_slice]) for app_id, days in days_by_app}


def preload_silent_feeds(counted: dict[int, CountedUsage], today: date) -> None:
    """Fills in `silent_feeds` for all of these organizations, in one query."""
    for each in counted.values():
        each.silent_feeds = []
    feeds = Feed.objects.silent(today).filter(app__organization__in=counted)
    for feed in feeds.select_related("app"):
        counted[feed.app.organization_id].silent_feeds.append(feed)
