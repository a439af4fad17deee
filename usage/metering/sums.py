"""Pages read an organization's sums, so that more apps make them no slower."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from usage.models import DailyUsage, UsageSum


def add_up(organization_id: int, month: date) -> None:
    """Call it with the organization locked."""
    UsageSum.objects.filter(organization=organization_id, month=month).delete()
    usage = DailyUsage.objects.filter(app__organization=organization_id, month=month)
    UsageSum.objects.bulk_create(sums_of(organization_id, usage))


def sums_of(organization_id: int, usage: Iterable[DailyUsage]) -> Iterator[UsageSum]:
    grouped: dict[tuple[int, date], list[DailyUsage]] = defaultdict(list)
    for row in usage:
        grouped[row.meter_id, row.month].append(row)
    for (meter_id, month), rows in grouped.items():
        yield UsageSum(
            organization_id=organization_id,
            meter_id=meter_id,
            month=month,
            days=[sum(day) for day in zip(*(row.days for row in rows), strict=True)],
            by_app={str(row.app_id): sum(row.days) for row in rows},
            spread_to=max(row.spread_to for row in rows),
        )
