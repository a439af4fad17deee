"""Meters that count whatever was live at any moment of the month, like reachable contacts.

An address that subscribes in January and unsubscribes in March counts in January, February and
March. So each month's count starts from a file that the month before carried out, and the rules
for starting and ending are in `balance.sql`.
"""

from pathlib import Path

from common.databases.sql import Sql
from common.databases.workspace import literal_path
from common.dates import add_months
from usage.metering.event_queries import matching_events
from usage.metering.inputs import LoadedMonth, MonthInputs
from usage.metering.kinds.base import UnitKind
from usage.metering.tallies import Tally
from usage.models import BalanceFile
from usage.storage.event_format import PARQUET_OPTIONS
from usage.storage.local_files import local_path

STATEMENTS = Path(__file__).with_suffix(".sql").read_text("utf-8").removesuffix(";\n").split(";\n")
NOTHING_CARRIED_IN = """(
    SELECT NULL::TEXT AS medium, NULL::TEXT AS address, NULL::TEXT AS pass, NULL::TEXT AS "user",
        NULL::TIMESTAMP AS last_seen, NULL::BOOLEAN AS live
    LIMIT 0
)"""

# The units of each balance meter, by its `Meter.field`.
COUNTED_ADDRESSES = "FROM $addresses WHERE first_day IS NOT NULL"
UNITS = {
    # All the addresses of one user are one contact.
    "contact": f"""
        SELECT medium, address, pass, first_day {COUNTED_ADDRESSES} AND "user" IS NULL
        UNION ALL
        SELECT 'user', "user", '', min(first_day) {COUNTED_ADDRESSES} AND "user" IS NOT NULL
        GROUP BY "user"
    """,
    "address": f"""
        SELECT medium, address, '', first_day {COUNTED_ADDRESSES} AND medium IN ('app', 'web')
    """,
    "pass_copy": f"""
        SELECT 'device', address, pass, first_day {COUNTED_ADDRESSES} AND medium = 'wallet'
    """,
    "pass": "SELECT 'pass', pass, '', first_day FROM $passes WHERE first_day IS NOT NULL",
}


class BalanceKind(UnitKind):
    carries_forward = True
    days_note = "What was carried in is on the month’s first day; the rest, on the day it started."
    breakdown_title = "By kind"

    def fold(self, month: LoadedMonth, tally: Tally) -> None:
        """New events go into each address's activity, from which the tally is then made afresh."""
        by_type = Sql(
            "SELECT unit_type AS name, day, count(*) AS figure FROM ($units) GROUP BY ALL",
            units=self.units(month),
        )
        tally.figures.clear()
        tally.merge(month.workspace, by_type)

    def units(self, month: LoadedMonth) -> Sql:
        units = Sql(UNITS[self.meter.field], **_balance_tables(month))
        return Sql("FROM ($units) AS _ (unit_type, unit, within, day)", units=units)

    def reads_events(self, inputs: MonthInputs) -> bool:
        """An archived app cannot end its addresses, so they stop counting the month after."""
        archived_on = inputs.app.archived_on
        return archived_on is None or inputs.month <= archived_on

    def write_carried_out(self, month: LoadedMonth) -> Path | None:
        path = month.workspace.folder / "balance.parquet"
        rows = month.workspace.value(
            f"COPY $rows TO $path ({PARQUET_OPTIONS}, COMPRESSION uncompressed)",
            rows=_balance_tables(month)["carried_out"],
            path=str(path),
        )
        return path if rows else None

    def relevant_events(self, events: Sql) -> Sql:
        matching = matching_events(self.meter, events)
        return Sql("FROM ($events) WHERE coalesce(device, pass) IS NOT NULL", events=matching)


def _balance_tables(month: LoadedMonth) -> dict[str, Sql]:
    """Runs `balance.sql`, once for all of a month's balance meters, and returns its results."""
    tables = {name: Sql(name) for name in ("addresses", "passes", "carried_out")}
    if not tables.keys() <= month.shared_tables.keys():
        carried_in = _read_carried_in(month.inputs.carried_in)
        next_month = add_months(month.inputs.month, 1)
        for statement in STATEMENTS:
            month.workspace.run(
                statement,
                events=month.events,
                carried_in=carried_in,
                month=month.inputs.month,
                next_month=next_month,
                with_earlier_activity=month.with_earlier("activity"),
                with_earlier_wallet_events=month.with_earlier("wallet_events"),
            )
        for name in ("activity", "wallet_events"):
            month.keep(name, Sql(name))
        month.shared_tables.update(tables)
    return tables


def _read_carried_in(file: BalanceFile | Path | None) -> Sql:
    if not file:
        return Sql(NOTHING_CARRIED_IN)
    path = file if isinstance(file, Path) else local_path(file.path, file.checksum)
    return Sql("read_parquet($path, hive_partitioning = false)", path=literal_path(path))
