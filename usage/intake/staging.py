"""Reading a file into the DuckDB table `staged`, which then holds only good rows."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import duckdb

from accounts.directory import Organizations, clean_name, folded
from common.dates import DAY
from common.errors import Refusal
from common.formats import counted, either, quoted
from plans.models import Meter
from usage.intake.mapping import FLAGS, ColumnMapping
from usage.intake.options import Options
from usage.intake.scans import Scan, direct_scan, numbered_scan
from usage.intake.text import TextFile
from usage.store.workspace import Workspace

MACROS = Path(__file__).with_name("values.sql").read_text("utf-8")
MOST_NAMES = 20_000
FAULTS_SHOWN = 10


@dataclass(frozen=True)
class Skipped:
    count: int = 0
    examples: tuple[str, ...] = ()


@dataclass
class Staging:
    workspace: Workspace
    file: TextFile
    mapping: ColumnMapping
    options: Options
    organizations: Organizations
    now: datetime

    def stage(self, *, numbered: bool) -> Skipped:
        """A clean file takes the fast way. Any other is read again, to say where it is wrong."""
        self.workspace.run(MACROS)
        self.workspace.run("SET SESSION TimeZone = $zone", zone=self.options.timezone)
        if not numbered and (scan := direct_scan(self.file)):
            with suppress(duckdb.InvalidInputException, duckdb.ConversionException):
                if not self._read(scan):
                    return Skipped()
        try:
            bad_rows = self._read(numbered_scan(self.file, self.workspace.folder))
        except duckdb.InvalidInputException as error:
            raise Refusal(f"{self.file.name} cannot be read: {str(error)[:200]}") from None
        examples = self._describe_faults()
        if bad_rows and not self.options.skip_bad_rows:
            remedy = f"Mend the {counted(bad_rows, 'bad row')}, or use --skip-bad-rows."
            raise Refusal("\n".join([*examples, f"Nothing was stored. {remedy}"]))
        self.workspace.run("DELETE FROM staged WHERE fault IS NOT NULL")
        return Skipped(bad_rows, examples)

    def _read(self, scan: Scan) -> int:
        """Fills `staged`, and returns the number of bad rows in it."""
        self._fill(scan, self.options.date_order)
        if not self.options.date_order and (order := self._date_order()):
            self._fill(scan, order)
        self._check_names("organization", self._check_organization)
        self._check_names("app", self._check_app)
        if "event" in self.mapping.given:
            self._check_names("event", lambda name: self._check_agrees("event", name, folded))
        if "meter" in self.mapping.columns:
            self._check_names("meter", self._check_meter)
        return int(self.workspace.one("SELECT count(fault) FROM staged"))

    def _fill(self, scan: Scan, date_order: str | None) -> None:
        mapping, checks = self.mapping, self.mapping.layout.checks
        cells = {field: f"tidy(c{place})" for field, place in mapping.columns.items()}
        for field in mapping.given:
            cells[field] = f"coalesce({cells.get(field, 'NULL')}, ${field})"
        raw = ", ".join(f"'{f}': {cells.get(f, 'NULL::VARCHAR')}" for f in mapping.layout.values)
        values = ", ".join(f'{sql} AS "{field}"' for field, sql in mapping.layout.values.items())
        others = ", ".join(f"tidy(c{place})" for place in mapping.properties.values())
        any_cell = ", ".join(f"tidy(c{place})" for place in range(len(self.file.headings)))
        faults = " ".join(
            f"WHEN {check.fails_if} THEN {{'field': '{check.field}', "
            f"'text': raw.{check.field}, 'message': $messages[{n}]}}"
            for n, check in enumerate(checks, start=1)
        )
        self.workspace.run(
            f"""
            CREATE OR REPLACE TABLE staged AS
            WITH texts AS (
                SELECT line, broken, {{{raw}}} AS raw,
                    map($names::VARCHAR[], [{others}]::VARCHAR[]) AS properties
                FROM ({scan.sql}) WHERE coalesce(broken, {any_cell}) IS NOT NULL
            )
            SELECT * EXCLUDE (raw, broken), CASE
                WHEN broken IS NOT NULL THEN {{'field': NULL, 'text': NULL, 'message': broken}}
                {faults}
            END AS fault
            FROM (SELECT *, {values} FROM texts)
            """,
            **scan.values,
            **mapping.given,
            names=list(mapping.properties),
            messages=[check.message for check in checks],
            date_order=date_order or "",
            latest=self.now.replace(tzinfo=None) + DAY,
        )

    def _date_order(self) -> str | None:
        """What the whole file shows about dates like 01/02/2025, if it has any."""
        [(example, day_first, month_first, differing)] = self.workspace.run("""
            SELECT min(text), min(text) FILTER (a > 12 AND b <= 12),
                min(text) FILTER (b > 12 AND a <= 12), min(text) FILTER (a != b)
            FROM (
                SELECT fault.text, day_or_month(fault.text, 'a') a, day_or_month(fault.text, 'b') b
                FROM staged WHERE fault.field IN ('time', 'date', 'month')
            ) WHERE a IS NOT NULL
        """)
        if day_first and month_first:
            doubt = f"{quoted(day_first)} has the day first, and {quoted(month_first)} the month"
        elif differing and not (day_first or month_first):
            doubt = f"{quoted(differing)} could have the day or the month first"
        else:
            return ("mdy" if month_first else "dmy") if example else None
        raise Refusal(f"{self.file.name}: {doubt}. Give --date-order dmy or --date-order mdy.")

    def _check_names(self, field: str, check: Callable[[str], None]) -> None:
        """For what only Python knows. It runs once per different name, not once per row."""
        if field not in self.mapping.columns:
            return check(self.mapping.given[field])
        names = self.workspace.run(
            f"SELECT DISTINCT {field} FROM staged WHERE fault IS NULL LIMIT {MOST_NAMES + 1}"
        )
        if len(names) > MOST_NAMES:
            raise Refusal(
                f"{self.file.name} has over {MOST_NAMES:,} different values for {field}. "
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
            raise Refusal(f"{FLAGS[field]} says {quoted(given)}. Leave it out to use the column.")

    def _check_meter(self, code: str) -> None:
        if code not in (codes := Meter.objects.values_list("code", flat=True)):
            raise Refusal(f"There is no such meter. Use {either(codes)}.")

    def _describe_faults(self) -> tuple[str, ...]:
        faults = self.workspace.run(f"""
            SELECT line, fault.field, fault.text, fault.message FROM staged
            WHERE fault IS NOT NULL ORDER BY line LIMIT {FAULTS_SHOWN}
        """)
        return tuple(
            f"{self.file.place(line, self.mapping.columns.get(field), text)}: {message}"
            for line, field, text, message in faults
        )
