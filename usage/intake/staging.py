"""Reading a table into the DuckDB table `staged`, with a `fault` in each bad row."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import duckdb

from accounts.directory import Organizations, clean_name, folded
from common.dates import DAY
from common.errors import Refusal
from common.formats import either, quoted
from common.tables import value_formats as spellings
from common.tables.base import Scan
from common.workspace import Workspace
from plans.models import Meter
from usage.intake.layouts import CHANNEL_MEASURES, EVENTS
from usage.intake.mapping import FLAGS, ColumnMapping, header_of
from usage.intake.options import Options

MOST_NAMES = 20_000
SAMPLE_ROWS = 50_000
UNREADABLE = (duckdb.Error,)  # A damaged Parquet file can raise any of them.


@dataclass
class Staging:
    workspace: Workspace
    mapping: ColumnMapping
    options: Options
    organizations: Organizations
    now: datetime
    scan: Scan | None = None  # The one that filled `staged`,
    spelling: tuple[str | None, str | None] = (None, None)  # with this date order and decimal mark.

    def __post_init__(self) -> None:
        table, layout = self.mapping.table, self.mapping.layout
        if lacking := self.mapping.lacking:
            intro = f"{table.name} is read as {layout.kind}. {header_of(table)}"
            raise Refusal("\n".join([intro, *lacking]))
        spellings.define_macros(self.workspace, table.awkward)
        if layout is EVENTS:
            self.workspace.run("SET SESSION TimeZone = $zone", zone=self.options.timezone or "UTC")

    def stage(self, limit: int | None = None) -> int:
        """Returns the number of bad rows. A file with any is read again, to number its lines."""
        table = self.mapping.table
        if self.mapping.layout is EVENTS and not limit and (scan := table.direct()):
            with suppress(*UNREADABLE):
                if not self._read(scan, sample=False):
                    return 0
        try:
            return self._read(table.numbered(self.workspace.folder, limit), sample=bool(limit))
        except UNREADABLE as error:
            raise Refusal(f"{table.name} cannot be read: {str(error)[:200]}") from None

    def stream(self) -> Scan | None:
        """Stages a sample. If that is sound, gives SQL for all rows, which raises at a bad one."""
        if not (scan := self.mapping.table.direct()):
            return None
        if self._read(Scan(f"FROM ({scan.sql}) LIMIT {SAMPLE_ROWS}", scan.values), sample=True):
            return None
        rows = self._rows(scan)
        bad = " OR ".join(f"({check.fails_if})" for check in self.mapping.layout.checks)
        sql = f"""
            SELECT * REPLACE (
                CASE WHEN broken IS NOT NULL OR {bad} THEN error('bad row') ELSE time END AS time
            ) FROM ({rows.sql})
        """
        return Scan(sql, rows.values | self._latest)

    def refused_names(self, field: str, names: Collection[str]) -> dict[str, str]:
        """For what only Python knows. It runs once per different name, not once per row."""
        if len(names) > MOST_NAMES:
            raise Refusal(
                f"{self.mapping.table.name} has over {MOST_NAMES:,} different values for {field}. "
                "Check that the column is the right one, or split the file."
            )
        refused = {}
        for name in names:
            try:
                self._check_name(field, name)
            except Refusal as refusal:
                refused[name] = str(refusal)
        return refused

    def _read(self, scan: Scan, *, sample: bool) -> int:
        self.scan, table = scan, self.mapping.table
        order, mark = self.options.date_order, self.options.decimal
        self._fill(scan, order, mark)
        if self.workspace.one("SELECT count(fault) FROM staged"):
            dates = "SELECT fault.text FROM staged WHERE fault.field IN ('time', 'date', 'month')"
            try:
                order = order or spellings.date_order(self.workspace, table, dates)
            except Refusal:
                if not sample:  # The rest of the file may settle it.
                    raise
            mark = mark or self._decimal_mark(scan)
            if (order, mark or "point") != (
                self.options.date_order,
                self.options.decimal or "point",
            ):
                self._fill(scan, order, mark)
        self._check_names("organization")
        self._check_names("app")
        if "event" in self.mapping.given:
            self._check_names("event")
        if "meter" in self.mapping.columns:
            self._check_names("meter")
        return int(self.workspace.one("SELECT count(fault) FROM staged"))

    def _decimal_mark(self, scan: Scan) -> str | None:
        """Only a number with thousands after a dot, or a fraction of zeros, calls for a comma."""
        places = map(self.mapping.first_column, ("quantity", *CHANNEL_MEASURES))
        if not (cells := ", ".join(f"tidy(c{place})" for place in places if place is not None)):
            return None
        texts = rf"""
            SELECT text, true AS whole FROM (SELECT unnest([{cells}]) AS text FROM ({scan.sql}))
            WHERE regexp_matches(text, '[.,](\d{{3}}|00?)$')
        """
        return spellings.decimal_mark(self.workspace, self.mapping.table, texts, **scan.values)

    def _fill(self, scan: Scan, date_order: str | None, decimal_mark: str | None) -> None:
        self.spelling = (date_order, decimal_mark)
        rows, checks = self._rows(scan), self.mapping.layout.checks
        faults = " ".join(
            f"WHEN {check.fails_if} THEN {{'field': '{check.field}', "
            f"'text': raw.\"{check.field}\", 'message': $messages[{n}]}}"
            for n, check in enumerate(checks, start=1)
        )
        self.workspace.run(
            f"""
            CREATE OR REPLACE TABLE staged AS SELECT * EXCLUDE (raw, broken), CASE
                WHEN broken IS NOT NULL THEN {{'field': NULL, 'text': NULL, 'message': broken}}
                {faults}
            END AS fault FROM ({rows.sql})
            """,
            **rows.values,
            **self._latest,
            messages=[check.message for check in checks],
        )

    def _rows(self, scan: Scan) -> Scan:
        """Each row's values, beside their texts in `raw`."""
        mapping, (date_order, decimal_mark) = self.mapping, self.spelling
        mapping.values.clear()
        raw = ", ".join(f"'{name}': {mapping.text_of(name)}" for name in mapping.layout.values)
        any_cell = ", ".join(f"tidy({cell})" for cell in mapping.table.cells)
        sql = f"""
            SELECT *, {mapping.layout.selection} FROM (
                SELECT line, broken, {{{raw}}} AS raw, {mapping.properties_map()} AS properties
                FROM ({scan.sql}) WHERE coalesce(broken, {any_cell}) IS NOT NULL
            )
        """
        spelling = {"date_order": date_order or "", "decimal_mark": decimal_mark or "point"}
        return Scan(sql, scan.values | mapping.values | spelling)

    @property
    def _latest(self) -> dict[str, object]:
        return {"latest": self.now.replace(tzinfo=None) + DAY}

    def _check_names(self, field: str) -> None:
        if field not in self.mapping.columns:
            self._check_name(field, self.mapping.given[field])
            return
        names = self.workspace.run(
            f"SELECT DISTINCT {field} FROM staged WHERE fault IS NULL LIMIT {MOST_NAMES + 1}"
        )
        if refused := self.refused_names(field, [name for (name,) in names]):
            self.workspace.run(
                f"""
                UPDATE staged SET fault = {{'field': '{field}', 'text': name, 'message': message}}
                FROM (SELECT unnest($names) AS name, unnest($messages) AS message)
                WHERE {field} = name AND fault IS NULL
                """,
                names=list(refused),
                messages=list(refused.values()),
            )

    def _check_name(self, field: str, name: str) -> None:
        if field == "organization":
            self.organizations.get(name).refuse_if_deleted()
        elif field == "app":
            clean_name(name, "app")
        elif field == "meter" and name not in (
            codes := Meter.objects.values_list("code", flat=True)
        ):
            raise Refusal(f"There is no such meter. Use {either(codes)}.")
        meaning = self.organizations.get if field == "organization" else folded
        given = self.mapping.given.get(field)
        if given and meaning(given) != meaning(name):
            raise Refusal(
                f"{FLAGS[field]} says {quoted(given)}. Leave it out to use the column, "
                f"or ignore the column with --map {field}="
            )
