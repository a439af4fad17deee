"""Amendments in contracts files and in the API."""

import pytest

from accounts.models import Organization
from contracts.models import Contract
from sales.contract_files.importing import ContractsImport
from tests.helpers import CONTRACT, csv_text
from tests.messages import contract_counts, refused, says

FIRST = {"fee": 100, "overage_price": "1", "limit": 100, "invoice_from": "2025-01-01"}
JULY = {"effective": "2025-07-16", "limit": ""}
API = "/api/v1/organizations/acme/contracts/C-1"


def terms():
    return Contract.objects.get().terms


@pytest.mark.parametrize(
    ("rows", "at", "code", "details"),
    [
        (
            [JULY | {"effective": "2026-01-01"}],
            "line 3, column 'effective'",
            "amendment_outside_contract",
            {},
        ),
        (
            [JULY | {"plan": "wallet"}],
            "line 3, column 'plan'",
            "amended_meter_not_sold",
            {"meter": "MAU"},
        ),
        (
            [JULY | {"remove": "yes"}],
            "line 3, column 'remove'",
            "amendment_leaves_no_allowance",
            {},
        ),
        ([JULY | {"fee": 1}, JULY | {"fee": 2}], "line 4, column 'fee'", "amendments_disagree", {}),
        (
            [JULY | {"limit": 200}, JULY | {"limit": 300}],
            "line 4, column 'limit'",
            "amendments_disagree",
            {},
        ),
        ([JULY | {"limit": 50}], "line 3", "lower_limit_in_mid_bucket", {"start": "Aug 1, 2025"}),
        (
            [JULY | {"limit": 50, "effective": "2025-12-02"}],
            "line 3",
            "lower_limit_too_late",
            {"start": "Dec 1, 2025"},
        ),
        (
            [JULY | {"bucket": "year"}],
            "line 3, column 'bucket'",
            "contract_term_cannot_be_amended",
            {},
        ),
        (
            [JULY | {"currency": "EUR"}],
            "line 3, column 'currency'",
            "contract_term_cannot_be_amended",
            {},
        ),
        (
            [{"meter": "emails", "fee_until": "2026-02-01"}],
            "",
            "fee_kept_too_long",
            {"latest": "Dec 31, 2025"},
        ),
        ([JULY | {"meter": "emails", "remove": "yes"}], "line 3", "nothing_to_remove", {}),
        ([JULY | {"limit_from": "2025-08-01"}], "line 3", "contract_two_dates", {}),
        ([{"meter": "emails", "remove": "yes"}], "line 3", "contract_remove_without_date", {}),
        (
            [{"limit_from": "2025-07-16"}, {"effective": "2025-08-01", "limit": 20}],
            "line 4",
            "ramp_disagrees",
            {"meter": "MAU", "limit": 10},
        ),
    ],
)
def test_a_bad_amendment_is_refused_with_its_place(rows, at, code, details, operator):
    with refused(code, at=at, **details):
        operator.contracts(FIRST, *rows)
    assert not Organization.objects.exists()


def test_a_file_cannot_drop_an_amendment_unseen(operator):
    operator.contracts(FIRST, JULY | {"fee": 200})
    with refused("contract_first_terms_missing"):
        operator.contracts(JULY | {"fee": 300})
    with refused("amendment_outside_contract", at="line 2: The amendment of Jul 16, 2025"):
        operator.contracts(FIRST | {"end": "2025-06-30"})
    assert contract_counts(operator.contracts(FIRST | {"limit_from": ""}).told).unchanged == 1
    assert contract_counts(operator.contracts({"limit": 100}, JULY).told).unchanged == 1
    assert (
        "Amendment of Jul 16, 2025: Cancelled" in operator.contracts(FIRST | {"effective": ""}).told
    )


def test_a_row_that_repeats_a_term_does_not_pin_it(operator):
    operator.contracts(FIRST, JULY | FIRST | {"limit": 200})
    operator.contracts(FIRST | {"plan": "growth", "fee": 120})
    last = terms().stages[-1]
    assert (last.plan.code, last.fee, last.allowances[0].limit) == ("growth", 120, 200)


def test_an_export_imports_again_with_nothing_changed(as_, operator):
    growth = {"plan": "growth", "fee_per": "quarter"}
    later = {"plan": "", "limit": "", "meter": ""}
    operator.contracts(
        FIRST | growth,
        growth | {"limit": 150, "limit_from": "2025-02-02"},
        later | {"effective": "2025-04-10", "data_points_per_unit": 100, "note": "=1+1, 상점"},
        later | {"effective": "2025-05-05", "overage_price": "0.5", "price_per": 10, "fee": 0},
        later | {"effective": "2025-06-01", "plan": "custom", "support_plan": "professional"},
        later | {"effective": "2025-06-01", "meter": "data_points", "remove": "yes"},
        later | {"effective": "2025-06-01", "meter": "emails", "limit": 5},
    )
    before = terms()
    assert len(before.stages) == 5
    exported = operator.file(as_("sales").get("/sales/contracts.csv").content)
    assert contract_counts(operator.run("import_contracts", exported).told).unchanged == 1
    shown = as_("sales").get(API).json()
    reply = as_("sales").put(API, shown, "application/json").json()
    assert says(reply.pop("warnings")[0], "later_limit_delayed", start="Mar 1, 2025")
    assert reply == shown
    Contract.objects.all().delete()
    operator.run("import_contracts", exported)
    assert terms() == before


def test_a_dry_run_prints_the_same_and_stores_nothing(operator):
    file = operator.file(csv_text([CONTRACT | FIRST | {"notes": "x", "owner": "y"}]).encode())
    dry = operator.run("import_contracts --dry-run", file).told
    assert not Organization.objects.exists()
    real = operator.run("import_contracts", file).told
    for told in (dry, real):
        assert "C-1, Fee, Jun 2025: 100.00 USD" in told
        assert "Total to be issued: 600.00 USD" in told
        assert says(told, "contract_column_left_out_misspelled", heading="notes", column="note")
        assert says(told, "contract_column_left_out", heading="owner")


def test_an_import_does_not_undo_an_edit_saved_while_it_was_read(operator, monkeypatch):
    operator.contracts(FIRST)
    store = ContractsImport.store

    def edit_then_store(prepared, author):
        monkeypatch.undo()
        operator.contracts(FIRST | {"fee": 999})
        store(prepared, author)

    monkeypatch.setattr(ContractsImport, "store", edit_then_store)
    with refused("contract_edited_meanwhile", contract="C-1"):
        operator.contracts({"limit": 200})
    assert (terms().fee, terms().allowances[0].limit) == (999, 100)


def test_a_put_without_amendments_or_fee_per_leaves_them(as_, operator):
    operator.contracts(FIRST | {"fee_per": "year"}, JULY | {"fee": 200, "note": "Staff only"})
    body = as_("sales").get(API).json()
    assert body.pop("amendments")[0]["note"] == "Staff only"
    assert body.pop("fee_per") == "year"
    as_("sales").put(API, body | {"fee": "110"}, "application/json")
    assert [stage.fee for stage in terms().stages] == [110, 200]
    assert terms().fee_unit == "year"
    assert "Staff only" not in as_("admin").get(API).text
    assert as_("operations").get(API).json()["amendments"][0]["fee"] is None


def test_the_api_amends_and_names_the_place_of_a_fault(as_, operator):
    operator.contracts(FIRST)

    def patch(**change):
        amendments = [{"effective": "2025-07-16", "limits": [change]}]
        return as_("sales").patch(API, {"amendments": amendments}, "application/json")

    assert "amendments[0].effective: " in patch(limit=50).json()["message"]
    assert "amendments[0].limits[0].limit: " in patch(meter="emails").json()["message"]
    assert patch(limit=500).json()["amendments"][0]["limits"][0]["limit"] == 500


def test_a_correction_that_changes_what_amended_figures_mean_says_so(operator):
    operator.contracts(FIRST, JULY | {"fee": 200})
    assert says(
        operator.contracts(FIRST | {"fee_per": "year"}).told,
        "amendments_in_new_units",
        currency="USD",
        unit="year",
    )
