"""An import is checked and made ready without the lock, so others can get in before it is saved."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.models import Organization
from common.errors import Refusal
from common.tables.options import ReadOptions
from contracts.models import Allowance, Amendment, Contract, HistoryEntry
from contracts.storing import Author
from sales.contract_files.importing import prepare_import
from sales.contract_files.parsing import parse_contracts
from sales.contract_files.reading import read_contracts_file
from tests.helpers import CONTRACT, csv_text

NEW = {"contract_id": "N-1", "organization": "Newco"}
NEXT_YEAR = {"contract_id": "C-2", "start": "2026-01-01", "end": "2026-12-31"}


def read(operator, *rows):
    path = operator.file(csv_text([CONTRACT | row for row in rows]).encode())
    return read_contracts_file(path, path.name, ReadOptions()).rows


def prepare(rows):
    return prepare_import(parse_contracts(rows), date(2025, 1, 1))


def everything():
    models = (Organization, Contract, Amendment, Allowance, HistoryEntry)
    return [list(model.objects.values()) for model in models]


@pytest.mark.parametrize(
    ("meanwhile", "code"),
    [
        ({"limit": 99}, "contract_edited_meanwhile"),
        (NEXT_YEAR | {"contract_id": "C-3"}, "contracts_overlap"),
        ({"contract_id": "X", "organization": "NEWCO"}, "organization_name_taken"),
        ({"contract_id": "n-1", "organization": "Other"}, "contract_id_taken"),
    ],
)
def test_a_conflicting_edit_leaves_nothing_of_the_import(meanwhile, code, operator):
    operator.contracts()
    prepared = prepare(read(operator, NEW, {"limit": 20}, NEXT_YEAR))
    operator.contracts(meanwhile)
    before = everything()
    with pytest.raises(Refusal) as refused:
        prepared.store(Author(None))
    assert refused.value.message.code == code
    assert everything() == before


def test_an_edit_that_does_not_conflict_is_kept_too(operator):
    operator.contracts()
    prepared = prepare(read(operator, NEW, NEXT_YEAR))
    operator.contracts({"limit": 99}, {"contract_id": "X", "organization": "Other"})
    prepared.store(Author(None))
    stored = Allowance.objects.values_list(
        "contract__reference", "contract__organization__slug", "limit"
    )
    assert set(stored) == {
        ("C-1", "acme", 99),
        ("C-2", "acme", 10),
        ("N-1", "newco", 10),
        ("X", "other", 10),
    }


def test_a_contract_that_was_invoiced_meanwhile_does_not_become_a_draft(operator):
    invoiced = {"fee": 100, "invoice_from": "2025-01-01"}
    operator.contracts(invoiced)
    prepared = prepare(read(operator, invoiced | {"draft": "yes"}))
    operator.run("run_daily")
    with pytest.raises(Refusal) as refused:
        prepared.store(Author(None))
    assert refused.value.message.code == "contract_has_invoices"
    assert not Contract.objects.get().draft


def test_more_contracts_take_no_more_queries(operator):
    def queries(count):
        names = [f"{count}-{number}" for number in range(count)]
        rows = read(operator, *({"contract_id": name, "organization": name} for name in names))
        with CaptureQueriesContext(connection) as captured:
            prepare(rows).store(Author(None))
        return len(captured)

    assert queries(60) <= queries(30)
    assert Contract.objects.count() == 90
