"""10M events from CSV to MAU and data points, as whole processes."""

import csv
import sys
from contextlib import suppress
from datetime import date
from pathlib import Path

from benchmarks.generator import write_events
from benchmarks.measuring import medians, report, require_equal, run_process
from benchmarks.sites import Figures, by_meter, copy_of, figures, load, new_site
from tests.processes import ROOT, Site

FIRST, LAST, DAYS = date(2025, 1, 1), date(2025, 3, 31), 90
PARSE = """
import duckdb, sys
duckdb.execute("SELECT count(COLUMNS(*)) FROM read_csv(?)", [sys.argv[1]]).fetchall()
"""


class Loads:
    """Loads a file into a blank site at each call, under a cap on memory, and keeps what it saw."""

    def __init__(self, blank: Site, file: Path) -> None:
        self.blank, self.file = blank, file
        self.peak_mb = self.spilled_mb = 0
        self.figures: list[Figures] = []

    def __call__(self) -> float:
        with copy_of(self.blank) as site:
            finished = load(site, self.file, meanwhile=lambda: self._note_spill(site))
            self.figures.append(figures(site))
        self.peak_mb = max(self.peak_mb, finished.peak_mb)
        return finished.seconds

    def _note_spill(self, site: Site) -> None:
        with suppress(FileNotFoundError):
            spilled = sum(f.stat().st_size for f in site.folder.glob("data/scratch/spill-*/*"))
            self.spilled_mb = max(self.spilled_mb, spilled // 2**20)


def run(folder: Path) -> None:
    file = write_events(folder / "events.csv", 10_000_000, FIRST, DAYS)
    loads, peer_peaks = Loads(new_site(folder / "blank", FIRST, LAST), file), []

    def clickhouse() -> float:
        peer = [ROOT / ".venv/peers/bin/python", ROOT / "benchmarks/clickhouse.py", file]
        finished = run_process(peer)
        require_equal(loads.figures[-1], by_meter(csv.reader(finished.output.splitlines())))
        peer_peaks.append(finished.peak_mb)
        return finished.seconds

    def parse() -> float:
        return run_process([sys.executable, "-c", PARSE, file]).seconds

    ours, peer, parsing = medians(5, loads, clickhouse, parse)
    report("against ClickHouse", ours, peer, most=0.85)
    report("against only parsing the file", ours, parsing)
    print(f"  peak memory: {loads.peak_mb} MB; ClickHouse's: {max(peer_peaks)} MB")
