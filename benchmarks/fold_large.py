"""1,000 more events into one app's running month of 100M, under the cap. It needs 25 GB of disk."""

import resource
from pathlib import Path

import time_machine

from benchmarks import running_month as month
from benchmarks.generator import write_events
from benchmarks.load import FIRST
from benchmarks.measuring import medians, report, require_equal, timed
from benchmarks.sites import CAP_MB
from usage.metering.recount import recount
from usage.models import CountCache, RecountRequest

ROWS = 100_000_000


@time_machine.travel(month.NOW)
def run(folder: Path) -> None:
    month_file = write_events(folder / "month.csv", ROWS, FIRST, month.DAYS, apps=1)
    resource.setrlimit(resource.RLIMIT_DATA, (CAP_MB * 10**6, resource.RLIM_INFINITY))
    month.sign_contract(folder)
    month.import_file(month_file)
    new_files = month.small_files(month_file, ROWS)

    def afresh() -> float:
        folded, cache = month.counted(), CountCache.objects.get()
        cache.delete()
        RecountRequest.objects.create(app=cache.app, month=FIRST, cause_code="events")
        seconds = timed(lambda: recount(cache.app_id, FIRST))
        require_equal(month.counted(), folded)
        return seconds

    by_file, by_http, whole = medians(
        3,
        lambda: month.import_file(next(new_files)),
        lambda: month.send_file(next(new_files)),
        afresh,
    )
    report("by file, against counting the month afresh", by_file, whole, most=0.1)
    report("by HTTP, against counting the month afresh", by_http, whole, most=0.1)
