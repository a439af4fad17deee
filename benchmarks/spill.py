"""5M events of one app and month, with 250 MB for DuckDB against the default 1,500."""

from pathlib import Path

from benchmarks.generator import write_events
from benchmarks.load import FIRST, Loads
from benchmarks.measuring import medians, report, require_equal
from benchmarks.sites import new_site, plain_count


def run(folder: Path) -> None:
    file = write_events(folder / "events.csv", 5_000_000, FIRST, 31, apps=1)
    blank = new_site(folder / "blank", FIRST, FIRST)
    tight, roomy = Loads(blank, file, COUNT_MEMORY_MB="250", COUNT_THREADS="2"), Loads(blank, file)
    report("spilling against not", *medians(3, tight, roomy))
    print(f"  peak memory: {tight.peak_mb} MB against {roomy.peak_mb} MB")
    print(f"  spilled: {tight.spilled_mb} MB against {roomy.spilled_mb} MB")
    require_equal(tight.figures + roomy.figures, [plain_count(file)] * 6)
