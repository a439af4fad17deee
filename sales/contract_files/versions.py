"""The `version` cell of a download, which tells what a row was made from and if it was edited."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from django.db.models import OuterRef, Subquery

from common.databases.bulk_saving import among
from common.tokens import hashed
from contracts.models import Contract, HistoryEntry
from sales.contract_files.columns import NUMBER_COLUMNS

# For annotating contracts with the time at which their present version was saved.
SAVED_AT = Subquery(
    HistoryEntry.objects.filter(contract=OuterRef("pk"), version=OuterRef("version")).values("at")
)


class Version(NamedTuple):
    """A `version` cell, like `v3-17-5d41a0-9e107d9d372b`. No spreadsheet reads it as a number."""

    number: int
    contract_pk: int
    stamp: str  # A hash of when it was saved, which tells this site's downloads from another's.
    digest: str  # A hash of all the contract's rows, as they were downloaded.

    def __str__(self) -> str:
        return f"v{self.number}-{self.contract_pk}-{self.stamp}-{self.digest}"

    @classmethod
    def parse(cls, cell: str) -> "Version | None":
        match = re.fullmatch(r"v(\d{1,9})-(\d{1,18})-(\w+)-(\w+)", cell.lower())
        return cls(int(match[1]), int(match[2]), match[3], match[4]) if match else None


def stamp_of(saved_at: datetime | None) -> str:
    return hashed(str(saved_at and int(saved_at.timestamp())))[:6]


def digest_of(rows: Iterable[Mapping[str, str]]) -> str:
    """A hash of a contract's rows. It ignores the order of rows and columns, and 1.5 is 1.50."""
    filled_cells = (
        sorted(
            (column, _comparable(column, text))
            for column, text in cells.items()
            if text and column != "version"
        )
        for cells in rows
    )
    return hashed(ascii(sorted(filled_cells)))[:12]


def downloaded_contracts(versions: set[Version]) -> dict[Version, Contract]:
    """The contract that each version is of, unless it is deleted or belongs to another site."""
    ids = among({version.contract_pk for version in versions})
    contracts = Contract.objects.with_terms().select_related("organization").filter(pk__in=ids)
    by_pk = {contract.pk: contract for contract in contracts}
    entries = HistoryEntry.objects.filter(contract__in=ids).values_list("contract", "version", "at")
    saved_at = {(pk, number): at for pk, number, at in entries}
    return {
        version: by_pk[version.contract_pk]
        for version in versions
        if version.contract_pk in by_pk
        and version.stamp == stamp_of(saved_at.get((version.contract_pk, version.number)))
    }


def _comparable(column: str, text: str) -> str:
    if column in NUMBER_COLUMNS and re.fullmatch(r"[\d.]{1,40}", text):
        with suppress(InvalidOperation):
            return str(Decimal(text).normalize())
    return text
