"""Balances run on from month to month. Each count starts from the file that the last one left."""

from datetime import date
from pathlib import Path

from common.dates import add_months
from common.workspace import Workspace, literal_path
from usage.storage.event_format import PARQUET
from usage.storage.local_files import local_path

STEPS = Path(__file__).with_suffix(".sql").read_text("utf-8")
CARRIED = (
    "CREATE VIEW carried AS FROM read_parquet(getvariable('carried'), hive_partitioning = false)"
)
NOTHING_CARRIED = """
    CREATE TABLE carried (
        medium TEXT, address TEXT, pass TEXT, "user" TEXT, last_seen TIMESTAMP, live BOOLEAN
    )
"""


def work_out(workspace: Workspace, month: date, carried: str | Path) -> None:
    """Makes the tables `addresses` and `passes` from `events`."""
    if carried:
        path = literal_path(carried if isinstance(carried, Path) else local_path(carried))
        workspace.run("SET VARIABLE carried = $path", path=path)
    workspace.run(CARRIED if carried else NOTHING_CARRIED)
    workspace.run("SET VARIABLE next_month = $day::TIMESTAMP", day=add_months(month, 1))
    workspace.run(STEPS)


def carry_on(workspace: Workspace) -> Path | None:
    """Writes what goes into the next month, if anything does."""
    parquet = workspace.folder / "balance.parquet"
    rows = workspace.one(
        f"COPY carried_on TO $path ({PARQUET}, COMPRESSION uncompressed)", path=str(parquet)
    )
    return parquet if rows else None
