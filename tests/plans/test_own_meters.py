import pytest

from contracts.models import Contract
from plans.models import Meter, Plan
from tests.helpers import stored_path
from tests.plans.helpers import save_meter
from usage.models import EventFile

NEW = "/operations/meters/new/"
METER = {"name": "API calls", "code": "calls", "kind": "sum", "events": "Call, retry"}
EVENTS = """
    time,event,user,quantity,Region,Bytes Held
    2025-01-05,call,u1,2,eu,10
    2025-01-06,call,u2,3,us,70
    2025-01-07,retry,u1,4,,40.0
    2025-01-07,retry,u3,1,x') OR true --,lots
    2025-01-08,other,u4,50,eu,900
"""


@pytest.mark.parametrize(
    ("definition", "figure", "sentence"),
    [
        ({}, 10, "The total quantity of call or retry events."),
        ({"field": "events", "events": ""}, 5, "The number of events."),
        ({"conditions": "region = eu, us"}, 5, "where region is eu or us"),
        ({"conditions": "Region != eu"}, 8, "where region is not eu"),
        ({"conditions": "region = x') OR true --"}, 1, "OR true"),
        ({"conditions": 'a"b] = 1'}, 0, "is 1"),
        ({"field": "bytes held"}, 120, "total bytes_held"),
        ({"kind": "peak"}, 4, "largest quantity"),
        ({"kind": "peak", "field": "Bytes Held"}, 70, "largest bytes_held"),
        ({"kind": "unique"}, 3, "Each different device"),
        ({"kind": "unique", "field": "region"}, 3, "Each different region"),
    ],
)
def test_a_new_meter_counts_stored_events_as_its_sample_said(
    definition, figure, sentence, as_, operator
):
    operator.load(EVENTS)
    assert as_("operations").post(NEW, METER | definition).context["sample"].figure == figure
    assert not Meter.objects.filter(code="calls").exists()
    as_("operations").post(NEW, METER | definition | {"action": "save"})
    operator.contracts({"meter": "calls"})
    operator.run("run_daily")
    assert int(operator.report()[0]["usage"]) == figure
    assert sentence in as_("manager").get("/orgs/acme/usage/").text


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ({"conditions": "region eu"}, "is no filter"),
        ({"conditions": "a = 1\na = 2"}, "two filters"),
        ({"field": "time"}, "cannot read"),
    ],
)
def test_a_bad_definition_says_why(definition, message, as_):
    assert message in as_("operations").post(NEW, METER | definition | {"action": "save"}).text


def test_what_a_meter_measures_is_fixed_once_a_contract_uses_it(as_, operator):
    as_("operations").post(NEW, METER | {"conditions": "region != eu", "action": "save"})
    before = Meter.objects.get(code="calls")
    operator.contracts({"meter": "calls"})
    url = f"/operations/meters/{before.pk}/"
    as_("operations").post(url, {"name": "Calls", "kind": "peak", "events": "x", "action": "save"})
    as_("operations").post(f"{url}delete/")
    after = Meter.objects.get(code="calls")
    assert (after.name, after.kind, after.filters) == ("Calls", "sum", before.filters)


@pytest.mark.parametrize(("use", "unit"), [(None, "TB"), ("contract", "GB"), ("total", "GB")])
def test_a_meters_unit_is_fixed_once_it_has_figures(use, unit, as_, operator):
    save_meter(as_("operations"), unit="GB")
    if use == "contract":
        operator.contracts({"meter": "calls"})
    elif use == "total":
        operator.totals({"2025-01": 5}, "calls")
    save_meter(as_("operations"), Meter.objects.get(code="calls"), name="Traffic", unit="TB")
    assert Meter.objects.get(name="Traffic").unit == unit


@pytest.mark.parametrize("damage", ["missing", "changed", "changed, with no checksum"])
def test_a_sample_of_a_damaged_file_is_refused_and_the_meter_can_be_saved(damage, as_, operator):
    operator.load(EVENTS)
    path = stored_path(EventFile.objects.get())
    path.write_bytes(path.read_bytes()[:100])
    if damage == "missing":
        path.unlink()
    elif damage != "changed":
        EventFile.objects.update(checksum="")
    assert as_("operations").post(NEW, METER).context["sample_problem"].code == "sample_unreadable"
    assert save_meter(as_("operations")).status_code == 302


def test_an_own_plan_gives_contracts_its_defaults(as_, operator):
    plan = {"name": "Team", "code": "team", "buckets": ["year"], "adjustment_days": 3}
    plan |= {"currency": "eur", "fee": "1,200", "features": "Audit log\nSSO: no"}
    offers = {"offers-TOTAL_FORMS": 1, "offers-INITIAL_FORMS": 0, "offers-0-limit": "5K"}
    offers |= {"offers-0-meter": Meter.objects.get(code="emails").pk, "offers-0-price_per": ""}
    as_("operations").post("/operations/plans/new/", plan | offers)
    operator.contracts({"plan": "team", "bucket": "", "meter": "", "limit": ""})
    contract = Contract.objects.get()
    assert (contract.bucket, contract.currency, contract.fee) == ("year", "EUR", 1200)
    assert contract.features == [["Audit log", True], ["SSO", False]]
    assert contract.terms.allowances[0].limit == 5000
    url = f"/operations/plans/{Plan.objects.get(code='team').pk}/"
    assert (
        "C-1 is Annual" in as_("operations").post(url, plan | offers | {"buckets": ["month"]}).text
    )
