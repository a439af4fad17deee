"""Writing events as Parquet, a file per app and month."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import mkdtemp
from uuid import uuid5

from common.tables.base import Scan
from common.workspace import Workspace
from usage.intake.owners import Owner, Owners
from usage.models import EventFile, SourceFile
from usage.storage.event_format import COLUMNS, parquet_options
from usage.storage.files import save_file

STAGED = Scan("FROM staged", {})
LONGEST_FOLDER_NAME = 80  # In bytes, each of which may be escaped to three.


@dataclass(frozen=True)
class Part:
    """A file that is written, but not yet stored."""

    organization: str
    app: str
    path: Path
    file: EventFile
    days: tuple[date, date]

    def store(self, owners: Owners) -> tuple[Owner, EventFile]:
        owner = owners.of(self.organization, self.app)
        self.file.path = save_file(self.path, owner.organization.pk, self.file.month)
        return owner, self.file


def write_parts(
    workspace: Workspace,
    rows: Scan,
    source: SourceFile,
    fields: Collection[str],
    same_for_all: Mapping[str, str],
) -> list[Part]:
    """Writes only the columns for these fields, since even an empty one takes time."""
    special = {"never_a_copy": "true"}
    if "repeated" in fields:
        # As if they came from a second file, repeats are copies of their twins.
        special["source"] = f"if(repeated, '{uuid5(source.key, 'repeats')}'::UUID, NULL)"
        fields = {*fields, "source"}
    columns = [f'{special.get(c, f"row.{c}")} AS "{c}"' for c in COLUMNS if c in fields]
    folders = {
        name: _long_names(workspace, name)
        for name in ("organization", "app")
        if name not in same_for_all
    }
    long_names = {f"long_{name}": names for name, names in folders.items() if names}
    columns += [
        f"coalesce(' ' || list_position($long_{name}, {name}), {name}) AS {name}" if names else name
        for name, names in folders.items()
    ]
    # Ids and devices are mostly random text, which does not compress.
    options = parquet_options(source.key, compressed="properties" in fields)
    written = workspace.run(
        f"""
        COPY (
            SELECT {", ".join(columns)}, date_trunc('month', time)::DATE AS month
            FROM ({rows.sql}) AS row
        ) TO $folder (
            {options}, PARTITION_BY ({", ".join([*folders, "month"])}),
            FILENAME_PATTERN '{{uuid}}', RETURN_STATS
        )
        """,
        **rows.values,
        **long_names,
        folder=mkdtemp(dir=workspace.folder),
    )
    parts = []
    for path, count, _, _, statistics, keys, *_ in written:
        owner = {
            name: names[int(keys[name]) - 1] if keys[name].startswith(" ") else keys[name]
            for name, names in folders.items()
        }
        ids, repeats = (
            count - int(statistics.get(f'"{column}"', {"null_count": count})["null_count"])
            for column in ("id", "source")
        )
        month, times = date.fromisoformat(keys["month"]), statistics['"time"']
        file = EventFile(month=month, rows=count, rows_with_id=ids, has_repeats=bool(repeats))
        days = (date.fromisoformat(times["min"][:10]), date.fromisoformat(times["max"][:10]))
        parts.append(Part(path=Path(path), file=file, days=days, **same_for_all, **owner))
    return sorted(parts, key=lambda part: (part.organization, part.app, part.days))


def _long_names(workspace: Workspace, field: str) -> list[str]:
    """These go by a space and a number in a folder's name. No real name starts with a space."""
    sql = f"SELECT DISTINCT {field} FROM staged WHERE strlen({field}) > {LONGEST_FOLDER_NAME}"
    return [name for (name,) in workspace.run(sql)]
