"""100M events against 10M, all in one app and month: too many to count in memory."""

from pathlib import Path

from benchmarks import large


def run(folder: Path) -> None:
    large.run(folder, days=31, apps=1)
