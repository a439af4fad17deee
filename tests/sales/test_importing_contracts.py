import pytest
from django.core.management import CommandError

from accounts.models import Organization
from contracts.models import Contract
from plans.models import Plan
from tests.messages import contract_counts, refused, says

GROWTH = {"plan": "growth"}


@pytest.mark.parametrize(
    ("rows", "code", "details"),
    [
        (
            [{"plan": "gold"}],
            "contract_code_unknown",
            {"at": "line 2, column 'plan', value 'gold'"},
        ),
        ([{"start": "01/02/2025"}], "date_order_unclear", {}),
        ([{"end": "2024-12-31"}], "end_before_start", {"start": "Jan 1, 2025"}),
        ([{"limit": "5.000"}], "decimal_mark_unclear", {}),
        ([{"limit": ""}], "limit_missing", {}),
        ([{"organization": ""}], "contract_organization_missing", {}),
        ([{"currency": "JPY", "fee": "1.5"}], "fee_too_precise", {"currency": "JPY", "places": 0}),
        ([{"draft": "maybe"}], "contract_yes_or_no_unclear", {}),
        ([{"limit_form": "2025-03-01"}], "contract_column_misspelled", {"column": "limit_from"}),
        ([{}, {}], "limit_repeated", {"at": "line 3"}),
        (
            [{}, {"meter": "data_points", "end": "2025-11-30"}],
            "contract_cells_disagree",
            {"line": 2, "value": "2025-12-31"},
        ),
        ([{"limit_from": "2025-03-01"}], "later_limit_without_first", {}),
        ([{}, {"limit_from": "2025-12-02"}], "later_limit_too_late", {"last_start": "Dec 1, 2025"}),
        ([{"plan": "deeplink", "meter": "attributed_installs"}], "meter_not_sold", {}),
        ([{"plan": "deeplink", "data_points_per_unit": 100}], "data_points_not_sold", {}),
        ([GROWTH, GROWTH | {"meter": "attributed_installs"}], "several_pricing_units", {}),
        ([GROWTH, GROWTH | {"meter": "data_points"}], "data_points_have_limit", {}),
        (
            [GROWTH | {"limit": 2**62, "data_points_per_unit": 100}],
            "data_point_limit_too_large",
            {},
        ),
        (
            [{}, {"contract_id": "C-2", "start": "2025-12-31"}],
            "contracts_overlap",
            {"contract_id": "C-2", "other": "C-1"},
        ),
    ],
)
def test_a_bad_file_is_refused_whole(rows, code, details, operator):
    with refused(code, **details):
        operator.contracts(*rows)
    assert not Contract.objects.exists()


@pytest.mark.parametrize(
    ("column", "value", "hint"),
    [
        ("plan", "gold", "'gold'.*growth, deeplink"),
        ("meter", "dau", "'dau'.*mau"),
        ("start", "2025-02-30", "'2025-02-30'"),
        ("limit", "-1", "whole number"),
        ("limit", "1,5", "whole number"),
        ("limit", 2**63, str(2**63 - 1)),
        ("contract_id", "=1+1", "letter"),
        ("currency", "dollars", "currency code"),
    ],
)
def test_a_bad_cell_is_named_with_a_hint(column, value, hint, operator):
    with pytest.raises(CommandError, match=f"line 2, column '{column}', value .*{hint}"):
        operator.contracts({column: value})
    assert not Contract.objects.exists()
    assert not Organization.objects.exists()


@pytest.mark.parametrize("limit", ["5000000", "5,000,000", "5M", "5m", "5000K", "5000000.0"])
def test_limits_are_read_as_people_write_them(limit, operator):
    operator.contracts({"limit": limit})
    assert operator.report()[0]["limit"] == "5000000"


def test_blanks_take_the_plans_defaults(operator):
    operator.contracts({"plan": "Growth", "bucket": "", "meter": ""})
    terms = Contract.objects.get().terms
    assert (terms.bucket, terms.meters[0].code, terms.support_plan) == ("month", "mau", "standard")


def test_an_update_says_what_changed(operator):
    operator.contracts()
    assert contract_counts(operator.contracts().told) == (0, 0, 1)
    assert "C-1: MAU limit: 10 → 20" in operator.contracts({"limit": 20}).told
    assert {row["limit"] for row in operator.report()} == {"20"}


def test_one_file_can_move_the_boundary_between_two_contracts(operator):
    renewal = {"contract_id": "C-2"}
    operator.contracts({"end": "2025-03-31"}, renewal | {"start": "2025-04-01"})
    operator.contracts({"end": "2025-04-30"}, renewal | {"start": "2025-05-01"})
    assert [row["contract_id"] for row in operator.report()] == ["C-1"] * 4 + ["C-2"] * 2


def test_a_draft_may_overlap_and_counts_for_nothing(operator):
    draft = {"contract_id": "D", "draft": "yes", "limit": 99, "start": "2025-01-20"}
    operator.contracts({"end": "2025-01-25"}, draft)
    assert [(row["contract_id"], row["limit"]) for row in operator.report()] == [("C-1", "10")]


def test_a_contract_stays_with_its_organization(operator):
    operator.contracts()
    with refused("contract_of_another_organization", organization="acme"):
        operator.contracts({"organization": "globex"})


def test_names_with_the_same_slug_are_different_organizations(operator):
    operator.contracts({"organization": "A.B."}, {"contract_id": "C-2", "organization": "AB!"})
    assert dict(Organization.objects.values_list("name", "slug")) == {"A.B.": "ab", "AB!": "ab-2"}


def test_unusual_data_points_are_taken_with_a_warning(operator):
    assert not says(
        operator.contracts(GROWTH | {"data_points_per_unit": 600}).told, "data_points_unusual"
    )
    assert says(
        operator.contracts(GROWTH | {"data_points_per_unit": 150}).told,
        "data_points_unusual",
        points=150,
    )


def test_data_points_follow_a_ramp_from_the_next_bucket(operator):
    first = GROWTH | {"data_points_per_unit": 100, "end": "2025-03-31"}
    operator.contracts(first, first | {"limit": 30, "limit_from": "2025-02-02"})
    assert [row["limit"] for row in operator.report()] == ["10", "10", "30", "1000", "1000", "3000"]


def test_editing_a_plan_changes_no_contract(operator):
    operator.contracts(GROWTH)
    Plan.objects.update(name="Renamed", features=[], adjustment_days=0)
    operator.contracts(GROWTH | {"limit": 20})
    kept = Contract.objects.get()
    assert (kept.plan_name, len(kept.features), kept.adjustment_days) == ("Growth Plan", 6, 8)


def test_a_new_meter_counts_the_events_already_stored(operator):
    operator.contracts()
    operator.load("time,event,device,quantity\n2025-01-05,open,d1,7")
    operator.contracts({}, {"meter": "data_points"})
    operator.run("run_daily")
    assert operator.usage("data_points") == {"2025-01-01": 7}


def test_names_as_pages_show_them_stand_for_codes(operator):
    operator.contracts({"plan": "growth plan", "bucket": "Annual", "meter": "Attributed Install"})
    assert operator.report()[0]["meter"] == "attributed_installs"


def test_every_bad_contract_is_named_at_once(operator):
    with pytest.raises(CommandError, match=r"line 2, column 'start'.*\n.*line 3, column 'plan'"):
        operator.contracts({"start": "soon"}, {"contract_id": "C-2", "plan": "gold"})


def test_a_column_that_the_file_lacks_changes_nothing_but_a_blank_clears(operator):
    rich = GROWTH | {"data_points_per_unit": 100, "fee": 9, "support_plan": "professional"}
    operator.contracts(
        rich | {"overage_price": 2, "price_per": 10, "draft": "yes"},
        rich | {"limit": 30, "limit_from": "2025-06-01"},
        rich | {"meter": "data_points", "limit": "", "overage_price": 1},
    )
    assert contract_counts(operator.contracts(GROWTH).told).unchanged == 1
    assert "Monthly fee: 9.00 USD → none" in operator.contracts(GROWTH | {"fee": ""}).told
