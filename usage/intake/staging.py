"""Reading a table into the DuckDB table `staged`, with a `fault` in each bad row."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import duckdb

from accounts.directory import Organizations, clean_name, folded
from common.dates import DAY
from common.errors import Refusal
from common.formats import either, quoted
from plans.models import Meter
from usage.intake import spellings
from usage.intake.layouts import CHANNEL_MEASURES, EVENTS
from usage.intake.mapping import FLAGS, ColumnMapping, header_of
from usage.intake.options import Options
from usage.intake.tables.base import Scan
from usage.store.workspace import Workspace

MOST_NAMES = 20_000
UNREADABLE = (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.IOException)


@dataclass
class Staging:
    workspace: Workspace
    mapping: ColumnMapping
    options: Options
    organizations: Organizations
    now: datetime
    scan: Scan | None = None  # The one that filled `staged`.

    def stage(self, limit: int | None = None) -> int:
        """Returns the number of bad rows. A file with any is read again, to number its lines."""
        table, layout = self.mapping.table, self.mapping.layout
        if lacking := self.mapping.lacking:
            intro = f"{table.name} is read as {layout.kind}. {header_of(table)}"
            raise Refusal("\n".join([intro, *lacking]))
        self.workspace.run(spellings.MACROS)
        if layout is EVENTS:
            self.workspace.run("SET SESSION TimeZone = $zone", zone=self.options.timezone or "UTC")
            if not limit and (scan := table.direct()):
                with suppress(*UNREADABLE):
                    if not self._read(scan, sample=False):
                        return 0
        try:
            return self._read(table.numbered(self.workspace.folder, limit), sample=bool(limit))
        except UNREADABLE as error:
            raise Refusal(f"{table.name} cannot be read: {str(error)[:200]}") from None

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
        self._check_names("organization", self._check_organization)
        self._check_names("app", self._check_app)
        if "event" in self.mapping.given:
            self._check_names("event", lambda name: self._check_agrees("event", name, folded))
        if "meter" in self.mapping.columns:
            self._check_names("meter", self._check_meter)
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
        mapping, layout = self.mapping, self.mapping.layout
        mapping.values.clear()
        raw = ", ".join(f"'{name}': {mapping.text_of(name)}" for name in layout.values)
        others = ", ".join(f"tidy(c{place})" for place in mapping.properties.values())
        any_cell = ", ".join(f"tidy({cell})" for cell in mapping.table.cells)
        faults = " ".join(
            f"WHEN {check.fails_if} THEN {{'field': '{check.field}', "
            f"'text': raw.\"{check.field}\", 'message': $messages[{n}]}}"
            for n, check in enumerate(layout.checks, start=1)
        )
        self.workspace.run(
            f"""
            CREATE OR REPLACE TABLE staged AS
            WITH texts AS (
                SELECT line, broken, {{{raw}}} AS raw,
                    map($names::TEXT[], [{others}]::TEXT[]) AS properties
                FROM ({scan.sql}) WHERE coalesce(broken, {any_cell}) IS NOT NULL
            )
            SELECT * EXCLUDE (raw, broken), CASE
                WHEN broken IS NOT NULL THEN {{'field': NULL, 'text': NULL, 'message': broken}}
                {faults}
            END AS fault
            FROM (SELECT *, {layout.selection} FROM texts)
            """,
            **scan.values,
            **mapping.values,
            names=list(mapping.properties),
            messages=[check.message for check in layout.checks],
            date_order=date_order or "",
            decimal_mark=decimal_mark or "point",
            latest=self.now.replace(tzinfo=None) + DAY,
        )

    def _check_names(self, field: str, check: Callable[[str], None]) -> None:
        """For what only Python knows. It runs once per different name, not once per row."""
        if field not in self.mapping.columns:
            return check(self.mapping.given[field])
        names = self.workspace.run(
            f"SELECT DISTINCT {field} FROM staged WHERE fault IS NULL LIMIT {MOST_NAMES + 1}"
        )
        if len(names) > MOST_NAMES:
            raise Refusal(
                f"{self.mapping.table.name} has over {MOST_NAMES:,} different values for {field}. "
                "Check that the column is the right one, or split the file."
            )
        refused = {}
        for (name,) in names:
            try:
                check(name)
            except Refusal as refusal:
                refused[name] = str(refusal)
        if refused:
            self.workspace.run(
                f"""
                UPDATE staged SET fault = {{'field': '{field}', 'text': name, 'message': message}}
                FROM (SELECT unnest($names) AS name, unnest($messages) AS message)
                WHERE {field} = name AND fault IS NULL
                """,
                names=list(refused),
                messages=list(refused.values()),
            )
        return None

    def _check_organization(self, name: str) -> None:
        self.organizations.get(name)
        self._check_agrees("organization", name, self.organizations.get)

    def _check_app(self, name: str) -> None:
        clean_name(name, "app")
        self._check_agrees("app", name, folded)

    def _check_agrees(self, field: str, name: str, meaning: Callable[[str], object]) -> None:
        given = self.mapping.given.get(field)
        if given and meaning(given) != meaning(name):
            raise Refusal(
                f"{FLAGS[field]} says {quoted(given)}. Leave it out to use the column, "
                f"or ignore the column with --map {field}="
            )

    def _check_meter(self, code: str) -> None:
        if code not in (codes := Meter.objects.values_list("code", flat=True)):
            raise Refusal(f"There is no such meter. Use {either(codes)}.")
