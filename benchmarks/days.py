"""A day's file of 300,000 events without ids: the month's 28th against its 2nd, start-up aside."""

from datetime import timedelta
from functools import partial
from pathlib import Path

import duckdb
import time_machine

from benchmarks import running_month as month
from benchmarks.generator import write_events
from benchmarks.load import FIRST
from benchmarks.measuring import medians, report, require_equal

A_DAY, ROUNDS = 300_000, 3


def day_file(folder: Path, day: int) -> Path:
    first, path = FIRST + timedelta(days=day), folder / f"day-{day}.csv"
    with_ids = write_events(folder / "ids.csv", A_DAY, first, 1, apps=1, offset=day * A_DAY)
    duckdb.execute(
        "COPY (SELECT * EXCLUDE (id) FROM read_csv($1, all_varchar = true)) TO $2 (HEADER)",
        [str(with_ids), str(path)],
    )
    return path


@time_machine.travel(month.NOW)
def run(folder: Path) -> None:
    files = [day_file(folder, day) for day in range(28)]

    def one_more_day(so_far: list[Path], organizations: list[str]) -> float:
        name = organizations.pop()
        month.sign_contract(folder, name)
        for file in so_far:
            month.import_file(file, name)
        seconds = month.import_file(files[-1], name)
        expected = duckdb.execute(
            "SELECT count(DISTINCT device), count(*) FROM read_csv($1)",
            [list(map(str, [*so_far, files[-1]]))],
        )
        require_equal(month.counted(name), list(expected.fetchall()[0]))
        return seconds

    names = [f"customer-{n}" for n in range(2 * ROUNDS)]
    sides = (partial(one_more_day, so_far, names) for so_far in (files[:27], files[:1]))
    report("after 27 days, against after one", *medians(ROUNDS, *sides), most=2)
