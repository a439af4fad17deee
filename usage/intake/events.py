"""Writing staged events as Parquet, a file per app and month."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from uuid import UUID

from usage.intake.owners import Owner, Owners
from usage.store.files import COLUMNS, listed
from usage.store.workspace import Workspace


@dataclass(frozen=True)
class Part:
    owner: Owner
    month: date
    parquet: Path
    rows: int
    rows_with_id: int


def write_parts(
    workspace: Workspace, owners: Owners, source: UUID, *, distinct: bool
) -> Iterator[Part]:
    names = workspace.run("SELECT DISTINCT organization, app FROM staged ORDER BY ALL")
    if not names:
        return
    # Folders are named by number, since an app's name may not be a safe file name.
    named = [owners.of(organization, app) for organization, app in names]
    slots = {owner: slot for slot, owner in enumerate(named)}
    written = workspace.run(
        f"""
        COPY (
            SELECT {listed(COLUMNS)}, slot, date_trunc('month', time)::DATE AS month
            FROM (SELECT *, $source::UUID AS source, $distinct::BOOLEAN AS never_a_copy FROM staged)
            JOIN (
                SELECT unnest($organizations) organization, unnest($apps) app, unnest($slots) slot
            ) USING (organization, app)
        ) TO $folder (FORMAT parquet, PARTITION_BY (slot, month), RETURN_STATS)
        """,
        source=str(source),
        distinct=distinct,
        organizations=[organization for organization, _ in names],
        apps=[app for _, app in names],
        slots=[slots[owner] for owner in named],
        folder=str(workspace.folder / "parts"),
    )
    for path, rows, _, _, statistics, keys, *_ in written:
        without_id = int(statistics['"id"']["null_count"])
        month = date.fromisoformat(keys["month"])
        yield Part(named[int(keys["slot"])], month, Path(path), rows, rows - without_id)
