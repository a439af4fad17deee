"""Adding daily usage up over an organization's apps, so that more apps make its pages no slower."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from accounts.locking import require_lock
from usage.models import DailyUsage, UsageSum


def update_usage_sums(
    organization_id: int, month: date, old_rows: list[DailyUsage], new_rows: list[DailyUsage]
) -> None:
    """Puts one app's new usage in place of its old, without reading the other apps'."""
    require_lock(organization_id)
    old_rows = [row for row in old_rows if row.is_billable]
    stored = UsageSum.objects.filter(organization=organization_id, month=month)
    sums = {each.meter_id: each for each in stored}
    # A spread total that is taken away can only be undone by looking at the other apps.
    if any(row.spread_to or row.meter_id not in sums for row in old_rows):
        rebuild_usage_sums(organization_id, month)
        return
    for row in old_rows:
        usage_sum = sums[row.meter_id]
        usage_sum.days = [total - own for total, own in zip(usage_sum.days, row.days, strict=True)]
        usage_sum.by_app.pop(str(row.app_id), None)
    for added in build_usage_sums(organization_id, new_rows):
        usage_sum = sums.setdefault(added.meter_id, added)
        if usage_sum is not added:
            usage_sum.days = [sum(day) for day in zip(usage_sum.days, added.days, strict=True)]
            usage_sum.by_app |= added.by_app
            usage_sum.spread_to = max(usage_sum.spread_to, added.spread_to)
    stored.delete()
    UsageSum.objects.bulk_create(each for each in sums.values() if each.by_app)


def rebuild_usage_sums(organization_id: int, month: date) -> None:
    require_lock(organization_id)
    UsageSum.objects.filter(organization=organization_id, month=month).delete()
    usage = DailyUsage.objects.for_organization(organization_id).filter(month=month)
    UsageSum.objects.bulk_create(build_usage_sums(organization_id, usage.defer("tally")))


def build_usage_sums(organization_id: int, usage: Iterable[DailyUsage]) -> list[UsageSum]:
    """An unsaved sum for each meter and month in those of the rows that are billable."""
    grouped: dict[tuple[int, date], list[DailyUsage]] = defaultdict(list)
    for row in usage:
        if row.is_billable:
            grouped[row.meter_id, row.month].append(row)
    return [
        UsageSum(
            organization_id=organization_id,
            meter_id=meter_id,
            month=month,
            days=[sum(day) for day in zip(*(row.days for row in rows), strict=True)],
            by_app={str(row.app_id): sum(row.days) for row in rows},
            spread_to=max(row.spread_to for row in rows),
        )
        for (meter_id, month), rows in grouped.items()
    ]
