"""A download that is uploaded again never undoes what others have done since."""

from dataclasses import replace
from datetime import date, timedelta

import pytest
from django.db.models import F

from common.errors import Refusal
from common.tables.options import ReadOptions
from contracts.models import Contract, HistoryEntry
from contracts.storing import Author, ContractChange
from sales.changes import save_proposals
from sales.contract_files.parsing import parse_contracts
from sales.contract_files.reading import read_contracts_file
from sales.proposals import propose_many
from tests.helpers import csv_text
from tests.sales.downloads import all_terms, download, upload

FIRST = {"fee": 100, "po_number": "000451"}
EMAILS = FIRST | {"meter": "emails"}
JULY = FIRST | {"effective": "2025-07-01", "limit": 20, "note": "007"}
OTHER = {"contract_id": "C-2", "organization": "globex", "fee": 200, "draft": "yes"}


@pytest.fixture
def sales(as_):
    return as_("sales")


@pytest.fixture
def rows(sales, operator):
    """Three rows of C-1, and one of C-2."""
    operator.contracts(FIRST, EMAILS, JULY, OTHER)
    return download(sales)


def change(contract_id, user, **terms):
    stored, today = Contract.objects.get(reference=contract_id), date(2025, 1, 1)
    new = replace(stored.terms, **terms)
    proposed = ContractChange.propose(stored.organization, stored, new, today)
    save_proposals(propose_many([proposed], today), Author(user))


def refusal(operator, rows):
    path = operator.file(csv_text(rows).encode())
    with pytest.raises(Refusal) as refused:
        parse_contracts(read_contracts_file(path, path.name, ReadOptions()).rows)
    [problem] = refused.value.message.params["problems"]
    return problem.params["problem"]


@pytest.mark.parametrize(
    "meanwhile", [{"fee": 150}, {"reference": "C-9"}, {"po_number": "B", "amendments": ()}]
)
def test_rows_that_were_not_edited_leave_their_contract_alone(meanwhile, rows, sales, people):
    change("C-1", people.sales, **meanwhile)
    expected = all_terms()
    expected["C-2"] = replace(expected["C-2"], fee=250)
    for row in rows[:3]:
        row["po_number"] = "451"
    rows[0]["fee"], rows[2]["note"], rows[3]["fee"] = "100.00", "7", "250"
    assert upload(sales, rows[::-1]) == ["contract_left_alone"]
    assert all_terms() == expected


def test_edited_rows_are_refused_with_who_changed_the_contract(rows, operator, people):
    change("C-1", people.sales, payment_days=10)
    edited = [rows[0] | {"limit": 11}, *rows[1:]]
    added = [*rows, rows[2] | {"effective": "2025-08-01", "limit": 30, "version": ""}]
    for file in (edited, added, rows[:2]):
        problem = refusal(operator, file)
        assert problem.code == "contract_rows_outdated"
        assert str(people.sales) in problem.for_page()


def test_a_file_can_be_uploaded_twice(rows, sales):
    del rows[2]
    assert upload(sales, rows) == upload(sales, rows) == []
    contract = Contract.objects.get(reference="C-1")
    assert (contract.version, contract.terms.amendments) == (2, ())


def test_a_copied_row_makes_a_new_contract(rows, sales, people):
    change("C-1", people.sales, fee=150)
    copy = rows[0] | {"contract_id": "C-3", "start": "2026-01-01", "end": "2026-12-31"}
    upload(sales, [*rows, copy | {"po_number": "451"}])
    terms = all_terms()
    assert (terms["C-1"].fee, terms["C-3"].fee, terms["C-3"].po_number) == (150, 100, "000451")


def test_a_deleted_draft_stays_deleted(rows, sales, operator):
    Contract.objects.get(reference="C-2").delete()
    assert upload(sales, rows) == ["contract_stays_deleted"]
    assert list(all_terms()) == ["C-1"]
    rows[3]["fee"] = "250"
    assert refusal(operator, rows).code == "contract_rows_of_deleted"


@pytest.mark.parametrize("version", [None, "", "2"])
def test_rows_without_a_version_of_this_site_are_stored(version, rows, sales, people):
    change("C-1", people.sales, fee=150)
    if version is None:  # Another site has the same contracts, which it saved at other times.
        HistoryEntry.objects.update(at=F("at") + timedelta(hours=1))
    else:
        rows = [row | {"version": version} for row in rows]
    upload(sales, rows)
    assert all_terms()["C-1"].fee == 100
