"""Catching imports that are valid, but probably not what was meant."""

import hashlib
import os
from pathlib import Path

from accounts.directory import folded
from common.errors import Refusal
from common.formats import counted, quoted
from usage.intake.layouts import EVENTS
from usage.intake.mapping import ColumnMapping
from usage.intake.options import Options
from usage.models import Import, SourceFile
from usage.store.workspace import Workspace

MEDIUMS = ("app", "web", "wallet", "email", "sms", "open", "in_app", "message_center")
# Parts of a column's name that suggest it holds a field.
HINTS = {
    "device": ("device",),
    "user": ("user_id", "userid", "customer"),
    "id": ("event_id", "message_id", "uuid"),
    "quantity": ("qty",),
}
NO_VALUE = ("NULL", "null", "NA", "N/A", "#N/A", "NaN", "nan", "None", "undefined")
SAMPLE_BYTES = 2**20


def fingerprint(path: Path, part: int, options: Options) -> str:
    """Recognises a file by its size and its two ends. No figure depends on it."""
    owner = [folded(name or "") for name in (options.org, options.app)]
    with path.open("rb") as file:
        start = file.read(SAMPLE_BYTES)
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - SAMPLE_BYTES, 0))
        return hashlib.sha256(repr((owner, part, size)).encode() + start + file.read()).hexdigest()


def refuse_rereading(source: SourceFile) -> None:
    """Read another way, the same rows would not be taken for copies, and would count twice."""
    same = SourceFile.objects.filter(
        fingerprint=source.fingerprint, batch__state=Import.State.STORED, rows__gt=0
    )
    for earlier in same:
        was, now = earlier.reading, source.reading
        orders = {was["date_order"], now["date_order"]} - {None}
        if len(orders) > 1 or any(was[key] != now[key] for key in ("columns", "timezone")):
            raise Refusal(
                f"{source} is stored already, read with other options, so its rows would count "
                f"twice. Undo that first with undo_import {earlier.batch_id}, "
                "or keep both with --distinct."
            )


def doubts_about(workspace: Workspace, mapping: ColumnMapping, options: Options) -> list[str]:
    if mapping.export:
        return [mapping.export.note] if mapping.export.note and not options.timezone else []
    if mapping.layout is not EVENTS:
        return []
    doubts = [
        f"the column {quoted(mapping.table.headings[place])} is only stored as a property. "
        f"If it is the {field}, undo this import and add --map {field}={name}."
        for field, hints in HINTS.items()
        for name, place in mapping.properties.items()
        if field not in mapping.columns and any(hint in name for hint in hints)
    ]
    if not doubts and not mapping.columns.keys() & {"device", "user"}:
        doubts.append("there is no device or user column, so these events belong to nobody.")
    for field in mapping.columns.keys() & {"id", "device", "user"}:
        odd = workspace.one(rf"""
            SELECT min("{field}") FROM staged
            WHERE "{field}" IN {NO_VALUE} OR (suffix("{field}", '.0') AND "{field}" ~ '\d+\.0')
        """)
        if odd:
            doubts.append(f"the {field} {quoted(odd)} looks odd, but is taken as written.")
    if "medium" in mapping.columns:
        [(rows, example)] = workspace.run(
            f"SELECT count(*), min(medium) FROM staged WHERE medium NOT IN {MEDIUMS}"
        )
        if rows:
            doubts.append(
                f"MAU counts the medium 'app' alone, and {counted(rows, 'row')} have one like "
                f"{quoted(example)}. If that is something else, "
                "undo this import and rename the column."
            )
    return doubts
