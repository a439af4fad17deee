import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from common.downloads.csv_export import CsvRows
from contracts.amending import rows_of
from contracts.declarations import AMENDABLE
from contracts.forms import FormValues, amendment_form_values, as_form_values
from contracts.models import Contract, ContractQuerySet
from sales.contract_files.columns import COLUMNS
from sales.contract_files.versions import SAVED_AT, Version, digest_of, stamp_of


def contracts_table(contracts: ContractQuerySet) -> CsvRows:
    """The contracts as a file that can be edited and imported again."""
    yield COLUMNS
    contracts = contracts.with_terms().select_related("organization")
    with_saved_at: Iterable[Any] = contracts.annotate(at=SAVED_AT)
    for contract in with_saved_at:
        rows = list(_rows(contract))
        digest = digest_of(map(_as_text, rows))
        version = str(Version(contract.version, contract.pk, stamp_of(contract.at), digest))
        for cells in rows:
            cells["version"] = version
            yield [_as_written(cells.get(column)) for column in COLUMNS]


def downloaded_cells(contract: Contract) -> list[dict[str, str]]:
    """The text of each cell, in each row that a download has for this contract."""
    return list(map(_as_text, _rows(contract)))


def _rows(contract: Contract) -> Iterator[FormValues]:
    values = as_form_values(contract.terms)
    shared_cells = values.contract | {
        "contract_id": contract.reference,
        "organization": contract.organization.name,
        "draft": contract.draft,
    }
    for limit in values.allowances + values.later_limits:
        yield shared_cells | limit
    for row in rows_of(contract.terms.amendments_without_ramps):
        yield shared_cells | dict.fromkeys(AMENDABLE) | amendment_form_values(row)


def _as_text(cells: FormValues) -> dict[str, str]:
    return {each: str(_as_written(cells[each])) for each in COLUMNS if cells.get(each) is not None}


class _Amount(Decimal):
    """A number in a workbook. In CSV, it is written so that every country reads it the same."""

    def __str__(self) -> str:
        text = f"{self.normalize():f}"
        # A German spreadsheet would take 1.125 for 1,125. It leaves 1.1250 alone.
        return f"{text}0" if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) else text


def _as_written(cell: object) -> object:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return _Amount(cell) if isinstance(cell, Decimal) else cell
