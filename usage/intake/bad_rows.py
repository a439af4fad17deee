"""Saying which rows of `staged` are bad, and keeping them for download."""

from collections.abc import Iterator
from pathlib import Path
from uuid import uuid4

from common.csv_export import write_csv
from common.errors import Refusal
from common.formats import counted
from usage.intake.staging import Staging
from usage.storage.files import put_away

SHOWN = 10


class BadRows(Refusal):
    def __init__(self, count: int, examples: list[str], kept_at: str) -> None:
        remedy = f"Mend the {counted(count, 'bad row')}, or use --skip-bad-rows."
        super().__init__("\n".join([*examples, f"Nothing was stored. {remedy}"]))
        self.examples, self.kept_at = examples, kept_at


def describe_faults(staging: Staging) -> list[str]:
    mapping = staging.mapping
    faults = staging.workspace.run(f"""
        SELECT line, fault.field, fault.text, fault.message FROM staged
        WHERE fault IS NOT NULL ORDER BY line LIMIT {SHOWN}
    """)
    return [
        f"{mapping.table.place(line, mapping.first_column(field), text)}: {message}"
        for line, field, text, message in faults
    ]


def keep_bad_rows(staging: Staging) -> str:
    """Stores them as CSV, with the reason beside each, and returns the path."""
    copy: Path = staging.workspace.folder / "rejected.csv"
    write_csv(copy, _bad_rows(staging))
    return put_away(copy, f"rejected/{uuid4().hex}.csv")


def _bad_rows(staging: Staging) -> Iterator[tuple[object, ...]]:
    table, scan = staging.mapping.table, staging.scan
    assert scan
    yield *table.headings, f"rejected_{table.counts_in}", "rejected_because"
    yield from staging.workspace.stream(
        f"""
        SELECT {", ".join(table.cells)}, line, concat_ws(': ', fault.field, fault.message)
        FROM ({scan.sql}) JOIN (SELECT line, fault FROM staged WHERE fault IS NOT NULL) USING (line)
        ORDER BY line
        """,
        **scan.values,
    )
