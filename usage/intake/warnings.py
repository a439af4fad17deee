"""Catching imports that are valid, but probably not what was meant."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from accounts.directory import folded
from common.errors import Refusal
from common.formats import counted, quoted
from common.tables.base import Scan
from common.workspace import Workspace
from usage.intake.layouts import EVENTS
from usage.intake.mapping import ColumnMapping
from usage.intake.options import Options
from usage.models import Import, SourceFile
from usage.storage.event_format import view_files

MEDIUMS = ("app", "web", "wallet", "email", "sms", "open", "in_app", "message_center")
ODD_MEDIUM = f"medium NOT IN {MEDIUMS}"
# Parts of a column's name that suggest it holds a field.
HINTS = {
    "device": ("device",),
    "user": ("user_id", "userid", "customer"),
    "id": ("event_id", "message_id", "uuid"),
    "quantity": ("qty",),
}
NO_VALUE = ["NULL", "null", "NA", "N/A", "#N/A", "NaN", "nan", "None", "undefined", "\\N"]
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
        odd = workspace.one(f'SELECT min("{field}") FROM staged WHERE {_is_odd(field)}')
        if odd:
            doubts.append(f"the {field} {quoted(odd)} looks odd, but is taken as written.")
    doubts += _shared_ids(workspace, mapping) + _swallowed_rows(workspace, mapping)
    if "medium" in mapping.columns:
        [(rows, example)] = workspace.run(
            f"SELECT count(*), min(medium) FROM staged WHERE {ODD_MEDIUM}"
        )
        if rows:
            doubts.append(
                f"MAU counts the medium 'app' alone, and {counted(rows, 'row')} have one like "
                f"{quoted(example)}. If that is something else, "
                "undo this import and rename the column."
            )
    return doubts


def watched(workspace: Workspace, mapping: ColumnMapping, rows: Scan) -> Scan:
    """The same rows. Those that would raise a doubt are counted as they stream past."""
    signs = [_is_odd(field) for field in mapping.columns.keys() & {"id", "device", "user"}]
    signs += [_swallows_rows(mapping), ODD_MEDIUM if "medium" in mapping.columns else "false"]
    workspace.run("CREATE SEQUENCE doubtful")
    noted = f"if({' OR '.join(signs)}, nextval('doubtful') > 0, true)"
    return Scan(f"FROM ({rows.sql}) WHERE {noted}", rows.values)


def restage_if_doubtful(workspace: Workspace, written: Iterable[Path]) -> None:
    """After streaming, `staged` is a sample, which is enough unless a doubtful row went past."""
    if workspace.one("SELECT nextval('doubtful') > 1"):
        view_files(workspace, "written", written)
        workspace.run(
            "DROP TABLE staged; CREATE VIEW staged AS SELECT *, file_index app FROM written"
        )


def _is_odd(field: str) -> str:
    no_value = ", ".join(f"'{text}'" for text in NO_VALUE)
    whole_float = rf"""regexp_full_match("{field}", '\d+\.0')"""
    return f"""CASE
        WHEN strlen("{field}") < 10 THEN list_contains([{no_value}], "{field}") OR {whole_float}
        WHEN suffix("{field}", '.0') THEN {whole_float}
    END"""


def misplaced_identities(workspace: Workspace) -> list[str]:
    names = workspace.run(r"""
        SELECT DISTINCT name FROM (
            SELECT unnest(map_keys(properties)) AS name FROM staged
            WHERE device IS NULL AND "user" IS NULL
        ) WHERE name ~ '(device|user)([._]?id)?' LIMIT 3
    """)
    return [
        f"Warning: events with the property {quoted(name)} belong to nobody. "
        "Send data.device or data.user."
        for (name,) in names
    ]


def _shared_ids(workspace: Workspace, mapping: ColumnMapping) -> list[str]:
    """The file's start is enough to show a column of product or order numbers named `id`."""
    if "id" not in mapping.columns:
        return []
    [(shared, example, ids)] = workspace.run("""
        SELECT count(*) FILTER (differs), min(id) FILTER (differs), count(*) FROM (
            SELECT id, count(DISTINCT (event, device, "user")) > 1 AS differs
            FROM (FROM staged WHERE id IS NOT NULL LIMIT 50000) GROUP BY app, id
        )
    """)
    advice = "If that column does not identify events, undo this import and add --map id="
    said = f"different events share an id, like {quoted(example or '')}, and count once. {advice}"
    return [said] if shared * 100 > ids else []


def _swallowed_rows(workspace: Workspace, mapping: ColumnMapping) -> list[str]:
    if when := workspace.one(f"SELECT min(time) FROM staged WHERE {_swallows_rows(mapping)}"):
        return [f"a value in the row of {when} seems to hold other rows. Look for a stray quote."]
    return []


def _swallows_rows(mapping: ColumnMapping) -> str:
    """Two stray quotes make valid CSV of the rows between them."""
    table = mapping.table
    if not table.delimiter or "\n" not in table.awkward:
        return "false"
    cells = ["event", "device", '"user"', "id"] + [
        f"map_values(properties)[{n + 1}]" for n in range(len(mapping.properties))
    ]
    mark, width = f"chr({ord(table.delimiter)})", len(table.cells)
    return " OR ".join(
        f"(contains({c}, chr(10)) AND len(split({c}, {mark})) >= {width})" for c in cells
    )
