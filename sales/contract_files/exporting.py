from collections.abc import Iterable
from decimal import Decimal

from common.csv_export import CsvRows
from contracts.forms import as_form_values
from contracts.models import Contract
from sales.contract_files.columns import COLUMNS


def contracts_table(contracts: Iterable[Contract]) -> CsvRows:
    """The contracts as a file that can be edited and imported again."""
    yield COLUMNS
    for contract in contracts:
        values = as_form_values(contract.terms)
        shared_cells = values.contract | {
            "contract_id": contract.reference,
            "organization": contract.organization.name,
            "draft": "yes" if contract.draft else "no",
        }
        for limit in values.allowances + values.later_limits:
            cells = shared_cells | limit
            yield [_without_trailing_zeros(cells.get(column)) for column in COLUMNS]


def _without_trailing_zeros(cell: object) -> object:
    return f"{cell.normalize():f}" if isinstance(cell, Decimal) else cell
