"""Files name a plan or a meter by its name or code, in any case, so none may be shared."""

import pytest

from common.models import VendorSettings
from contracts.models import Contract
from plans.models import Meter, Plan
from tests.plans.helpers import save_meter, save_plan


def refusals(response):
    errors = response.context["form"].errors.as_data()
    return {name: error.code for name, [error] in errors.items()}


@pytest.mark.parametrize(
    ("save", "typed", "code"),
    [
        (save_plan, {"code": "GROWTH"}, "name_or_code_taken"),
        (save_plan, {"code": "PRO"}, "name_or_code_taken"),
        (save_plan, {"name": "Pro"}, "name_or_code_taken"),
        (save_plan, {"name": "équipe  PLUS"}, "name_or_code_taken"),
        (save_plan, {"code": "Cost-Data-3"}, "taken_by_retired_plan"),
        (save_plan, {"code": "wallet"}, "taken_by_hidden_built_in"),
        (save_meter, {"code": "MAU"}, "name_or_code_taken"),
        (save_meter, {"name": "mau"}, "name_or_code_taken"),
        (save_meter, {"name": "Emails"}, "taken_by_hidden_built_in"),
        (save_meter, {"code": "contacts"}, "taken_by_hidden_built_in"),
    ],
)
def test_a_name_or_code_that_is_taken_is_refused_with_its_reason(save, typed, code, as_):
    vendor = VendorSettings.load()
    vendor.families_left_out = ["airship"]
    vendor.save()
    Plan.objects.create(code="pro", name="Équipe Plus", buckets=["month"])
    assert refusals(save(as_("operations"), **typed)) == dict.fromkeys(typed, code)


def test_stored_codes_that_differ_only_by_case_can_still_be_edited(as_):
    Plan.objects.create(code="TEAM", name="Old team", buckets=["month"])
    plan = Plan.objects.create(code="team", name="Team", buckets=["month"])
    save_plan(as_("operations"), plan, fee="5")
    assert Plan.objects.get(code="team").fee == 5

    Meter.objects.create(code="calls", name="Old calls", kind="sum", filters=[{}])
    meter = Meter.objects.create(code="Calls", name="API calls", kind="sum", filters=[{}])
    save_meter(as_("operations"), meter, code="Calls", unit="GB")
    assert Meter.objects.get(code="Calls").unit == "GB"


def test_a_file_gets_the_one_of_such_a_pair_that_it_spells_exactly(operator):
    for code in ("TEAM", "team"):
        Plan.objects.create(code=code, name=f"Plan {code}", buckets=["month"], any_meter=True)
    operator.contracts(
        {"plan": "TEAM"}, {"plan": "team", "contract_id": "C-2", "organization": "b"}
    )
    plans = Contract.objects.order_by("reference").values_list("plan__code", flat=True)
    assert list(plans) == ["TEAM", "team"]
