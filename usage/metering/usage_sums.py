"""Adding daily usage up over an organization's apps, so that more apps make its pages no slower."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from accounts.locking import require_lock
from usage.models import DailyUsage, UsageSum


def update_usage_sums(organization_id: int, month: date) -> None:
    require_lock(organization_id)
    UsageSum.objects.filter(organization=organization_id, month=month).delete()
    usage = DailyUsage.objects.for_organization(organization_id).filter(month=month)
    UsageSum.objects.bulk_create(build_usage_sums(organization_id, usage))


def build_usage_sums(organization_id: int, usage: Iterable[DailyUsage]) -> list[UsageSum]:
    """An unsaved sum for each meter and month in these rows."""
    grouped: dict[tuple[int, date], list[DailyUsage]] = defaultdict(list)
    for row in usage:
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
