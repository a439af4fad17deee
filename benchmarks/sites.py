"""Setting sites up, and reading their figures back."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import duckdb

from benchmarks.measuring import Finished, run_process
from common.dates import month_end
from common.heartbeat import repeating
from tests.helpers import CONTRACT, csv_text, parse_csv
from tests.processes import Site

Figures = dict[tuple[str, str, str], int]  # By meter, app and month.
METERS = ("mau", "data_points")
CAP_MB = 4000


def new_site(
    folder: Path,
    first: date,
    last: date,
    meters: Iterable[str] = METERS,
    organizations: Iterable[str] = ("acme",),
    **variables: str,
) -> Site:
    folder.mkdir()
    site = Site(folder, **variables)
    terms = CONTRACT | {"start": first, "end": month_end(last)}
    rows = [
        terms | {"contract_id": name, "organization": name, "meter": meter}
        for name in organizations
        for meter in meters
    ]
    (folder / "contracts.csv").write_text(csv_text(rows))
    site.run("migrate")
    site.run("import_contracts", folder / "contracts.csv")
    return site


@contextmanager
def copy_of(site: Site) -> Iterator[Site]:
    """Stored files never change, so links to them will do."""

    def copy(source: str, target: str) -> None:
        if source.endswith(".parquet"):
            Path(target).hardlink_to(source)
        else:
            shutil.copy(source, target)

    folder = site.folder.with_suffix(".copy")
    shutil.copytree(site.folder, folder, copy_function=copy)
    try:
        yield Site(folder)
    finally:
        shutil.rmtree(folder)


def load(site: Site, *files: Path, meanwhile: Callable[[], object] = list) -> Finished:
    """The kernel refuses it memory beyond the cap."""
    command = site.command("import_usage", *files, "--org", "acme", "--wait")
    with repeating(meanwhile, 0.25):
        return run_process(["prlimit", f"--data={CAP_MB * 10**6}", *command], site.env)


def figures(site: Site, organization: str = "acme") -> Figures:
    rows = parse_csv(site.run("usage_report", "--org", organization, "--by", "app").stdout)
    used = (row for row in rows if row["usage"] != "0")
    return {(r["meter"], r["app"], r["period_start"][:7]): int(r["usage"]) for r in used}


def plain_count(*files: Path) -> Figures:
    """Straight from the generated files, with none of the product's code."""
    sql = """
        SELECT app, time[:7], count(DISTINCT device), count(DISTINCT id)
        FROM read_csv($files, all_varchar = true) GROUP BY ALL
    """
    with duckdb.connect(config={"temp_directory": f"{files[0]}.spill"}) as database:
        database.execute("SET enable_progress_bar = false")
        return by_meter(database.execute(sql, {"files": list(map(str, files))}).fetchall())


def by_meter(rows: Iterable[tuple[str, str, int, int]]) -> Figures:
    return {
        (meter, app, month): int(figure)
        for app, month, *counts in rows
        for meter, figure in zip(METERS, counts, strict=True)
    }
