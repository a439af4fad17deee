"""How much of a contract has been used, at a glance, for the list in Usage History."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from common.quantities import Quantity, tidy
from plans.models import Meter
from usage.reporting.rows import ReportRow


@dataclass(frozen=True)
class AllowanceUsage:
    """One allowance, over all of its buckets that have begun."""

    meter: Meter
    fullest: ReportRow  # The last row of the bucket that used the largest share of its limit.
    usage: Quantity
    overage: Quantity  # What arose under this contract.
    bucket_count: int
    over_count: int  # Of those buckets, how many had overage.


def usage_by_contract(rows: Sequence[ReportRow], today: date) -> dict[str, list[AllowanceUsage]]:
    """By the contract's ID. `rows` are the rows that have begun, in the order of a report."""
    by_contract: dict[str, list[AllowanceUsage]] = {}
    for (reference, meter), group in groupby(rows, lambda row: (row.reference, row.meter)):
        own = list(group)
        buckets = [list(bucket) for _, bucket in groupby(own, lambda row: row.bucket)]
        overages = [sum(row.new_overage for row in bucket) for bucket in buckets]
        last_rows = [bucket[-1].on(today) for bucket in buckets]
        by_contract.setdefault(reference, []).append(
            AllowanceUsage(
                meter=meter,
                fullest=max(last_rows, key=lambda row: row.share_used),
                usage=tidy(sum(row.usage for row in own)),
                overage=tidy(sum(overages)),
                bucket_count=len(buckets),
                over_count=sum(map(bool, overages)),
            )
        )
    return by_contract
