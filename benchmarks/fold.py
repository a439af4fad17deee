"""1,000 more events into one app's running month of 10M, start-up aside."""

import subprocess
from collections.abc import Callable
from pathlib import Path

import time_machine

from benchmarks import running_month as month
from benchmarks.generator import write_events
from benchmarks.load import FIRST
from benchmarks.measuring import medians, report, require_equal
from tests.processes import ROOT

ROWS = 10_000_000
PEER = [ROOT / ".venv/peers/bin/python", ROOT / "benchmarks/clickhouse_server.py"]


@time_machine.travel(month.NOW)
def run(folder: Path) -> None:
    month_file = write_events(folder / "month.csv", ROWS, FIRST, month.DAYS, apps=1)
    month.sign_contract(folder)
    new_files, latest = month.small_files(month_file, ROWS), [month_file]

    def ours(add: Callable[[Path], float]) -> float:
        latest[0] = next(new_files)
        return add(latest[0])

    with subprocess.Popen(PEER, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:

        def clickhouse() -> float:
            print(latest[0], file=peer.stdin, flush=True)
            seconds, *counts = peer.stdout.readline().split(",")
            require_equal(month.counted(), list(map(int, counts)))
            return float(seconds)

        month.import_file(month_file)
        clickhouse()
        for way, add in (("file", month.import_file), ("HTTP", month.send_file)):
            sides = medians(7, lambda add=add: ours(add), clickhouse)
            report(f"by {way}, against ClickHouse", *sides, most=0.5)
