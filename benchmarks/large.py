"""100M events against 10M. It needs 25 GB of disk."""

from pathlib import Path

from benchmarks.generator import write_events
from benchmarks.load import DAYS, FIRST, LAST, Loads
from benchmarks.measuring import medians, report, require_equal
from benchmarks.sites import CAP_MB, new_site, plain_count


def run(folder: Path, days: int = DAYS, apps: int = 3) -> None:
    blank = new_site(folder / "blank", FIRST, LAST)
    large, small = (
        Loads(blank, write_events(folder / f"{rows}.csv", rows, FIRST, days, apps=apps))
        for rows in (100_000_000, 10_000_000)
    )
    report("ten times the events", *medians(3, large, small), most=12)
    print(f"  peak memory: {large.peak_mb} MB of {CAP_MB}; spilled: {large.spilled_mb} MB")
    for loads in (large, small):
        require_equal(loads.figures, [plain_count(loads.file)] * len(loads.figures))
