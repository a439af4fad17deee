import pytest
from django.core.management import CommandError

from accounts.models import Organization
from contracts.models import Contract
from plans.models import Plan

GROWTH = {"plan": "growth"}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"plan": "gold"}], "line 2, column 'plan', value 'gold': Use growth, deeplink"),
        ([{"meter": "dau"}], "column 'meter', value 'dau': Use mau"),
        ([{"start": "2025-02-30"}], "column 'start', value '2025-02-30'"),
        ([{"start": "01/02/2025"}], "--date-order"),
        ([{"end": "2024-12-31"}], "on or after Jan 1, 2025"),
        ([{"limit": "-1"}], "whole number"),
        ([{"limit": "5.000"}], "--decimal"),
        ([{"limit": "1,5"}], "whole number"),
        ([{"limit": 2**63}], "less than or equal"),
        ([{"limit": ""}], "no default limit"),
        ([{"contract_id": "=1+1"}], "Start with a letter"),
        ([{"organization": ""}], "Name the organization"),
        ([{"currency": "dollars"}], "currency code"),
        ([{"currency": "JPY", "fee": "1.5"}], "JPY has 0 decimal places"),
        ([{"draft": "maybe"}], "yes or no"),
        ([{"limit_form": "2025-03-01"}], "Rename it to limit_from"),
        ([{}, {}], "line 3.*has a limit already"),
        ([{}, {"meter": "data_points", "end": "2025-11-30"}], "Line 2 has '2025-12-31'"),
        ([{"limit_from": "2025-03-01"}], "no limit of its own to change"),
        ([{}, {"limit_from": "2025-12-02"}], "No month or contract year starts"),
        ([{"plan": "deeplink", "meter": "attributed_installs"}], "does not sell"),
        ([{"plan": "deeplink", "data_points_per_unit": 100}], "has no data points"),
        ([GROWTH, GROWTH | {"meter": "attributed_installs"}], "one pricing unit"),
        ([GROWTH, GROWTH | {"meter": "data_points"}], "follows the data points per unit"),
        ([GROWTH | {"limit": 2**62, "data_points_per_unit": 100}], "would pass"),
        ([{}, {"contract_id": "C-2", "start": "2025-12-31"}], "C-2 would overlap C-1"),
    ],
)
def test_a_bad_file_is_refused_whole(rows, message, operator):
    with pytest.raises(CommandError, match=message):
        operator.contracts(*rows)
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
    assert "0 updated, 1 unchanged" in operator.contracts().told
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
    with pytest.raises(CommandError, match="belongs to acme"):
        operator.contracts({"organization": "globex"})


def test_names_with_the_same_slug_are_different_organizations(operator):
    operator.contracts({"organization": "A.B."}, {"contract_id": "C-2", "organization": "AB!"})
    assert dict(Organization.objects.values_list("name", "slug")) == {"A.B.": "ab", "AB!": "ab-2"}


def test_unusual_data_points_are_taken_with_a_warning(operator):
    assert "unusual" not in operator.contracts(GROWTH | {"data_points_per_unit": 600}).told
    assert "150 data points" in operator.contracts(GROWTH | {"data_points_per_unit": 150}).told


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
    assert "1 unchanged" in operator.contracts(GROWTH).told
    assert "Monthly fee: 9.00 USD → none" in operator.contracts(GROWTH | {"fee": ""}).told
