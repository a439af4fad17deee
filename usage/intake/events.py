"""Writing staged events as Parquet, a file per app and month."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from uuid import uuid5

from usage.intake.owners import Owner, Owners
from usage.models import EventFile, SourceFile
from usage.store.files import COLUMNS, listed, save_file
from usage.store.workspace import Workspace


def store_events(
    workspace: Workspace, owners: Owners, source: SourceFile, *, distinct: bool = False
) -> Iterator[tuple[Owner, EventFile]]:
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
            FROM (
                SELECT *, if(repeated, $repeats, $source)::UUID AS source,
                    $distinct::BOOLEAN AS never_a_copy
                FROM staged
            )
            JOIN (
                SELECT unnest($organizations) organization, unnest($apps) app, unnest($slots) slot
            ) USING (organization, app)
        ) TO $folder (FORMAT parquet, PARTITION_BY (slot, month), RETURN_STATS)
        """,
        source=str(source.key),
        # As if they came from a second file, repeats are copies of their twins.
        repeats=str(uuid5(source.key, "repeats")),
        distinct=distinct,
        organizations=[organization for organization, _ in names],
        apps=[app for _, app in names],
        slots=[slots[owner] for owner in named],
        folder=str(workspace.folder / "parts"),
    )
    has_repeats = workspace.one("SELECT bool_or(repeated) FROM staged")
    for path, rows, _, _, statistics, keys, *_ in written:
        without_id = int(statistics['"id"']["null_count"])
        owner, month = named[int(keys["slot"])], date.fromisoformat(keys["month"])
        file = EventFile(
            month=month, rows=rows, rows_with_id=rows - without_id, has_repeats=has_repeats
        )
        file.path = save_file(Path(path), owner.organization.pk, month)
        yield owner, file
