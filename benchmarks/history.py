"""One more day of 100,000 events on a year of them, against the same day on one month."""

from datetime import timedelta
from functools import partial
from pathlib import Path

from benchmarks.generator import write_events
from benchmarks.measuring import medians, report, require_equal
from benchmarks.sites import METERS, Figures, copy_of, figures, load, new_site, plain_count
from common.dates import add_months, month_of, utc_today
from tests.processes import Site

A_DAY = 100_000
BALANCES = ("contacts", "addressable_users")


def run(folder: Path) -> None:
    month = add_months(month_of(utc_today()), -1)
    first = add_months(month, -11)
    days = (month - first).days
    earlier = write_events(folder / "earlier.csv", days * A_DAY, first, days, offset=28 * A_DAY)
    so_far = write_events(folder / "month.csv", 27 * A_DAY, month, 27, offset=A_DAY)
    day = write_events(folder / "day.csv", A_DAY, month + timedelta(days=27), 1)

    def one_more_day(site: Site, expected: Figures) -> float:
        with copy_of(site) as copy:
            seconds = load(copy, day).seconds
            require_equal({k: n for k, n in figures(copy).items() if k[0] in METERS}, expected)
        return seconds

    sides = []
    for name, files in (("year", [earlier, so_far]), ("month", [so_far])):
        site = new_site(folder / name, first, utc_today(), (*METERS, *BALANCES))
        load(site, *files)
        sides.append(partial(one_more_day, site, plain_count(*files, day)))
    report("a year against a month", *medians(5, *sides), most=1.5)
