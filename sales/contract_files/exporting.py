from collections.abc import Iterable
from decimal import Decimal

from common.csv_export import CsvRows
from contracts.amending import CONTRACT_FIELDS, rows_of
from contracts.forms import amendment_form_values, as_form_values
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
            "draft": contract.draft,
        }
        rows = [shared_cells | limit for limit in values.allowances + values.later_limits]
        for row in rows_of(contract.terms.amendments_without_ramps):
            rows.append(shared_cells | dict.fromkeys(CONTRACT_FIELDS) | amendment_form_values(row))
        for cells in rows:
            yield [_as_written(cells.get(column)) for column in COLUMNS]


def _as_written(cell: object) -> object:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return f"{cell.normalize():f}" if isinstance(cell, Decimal) else cell
