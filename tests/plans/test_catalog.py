import pytest

from contracts.models import Contract
from plans.catalog import load_catalog
from plans.models import Meter, Plan
from tests.messages import refused

NEW_CONTRACT = "/sales/orgs/acme/contracts/new/"


def test_the_manual_defines_every_meter_and_plan(db, settings):
    manual = (settings.BASE_DIR / "docs/meters-and-plans.md").read_text()
    codes = [*Meter.objects.values_list("code"), *Plan.objects.values_list("code")]
    assert [code for (code,) in codes if f"`{code}`" not in manual] == []
    assert Plan.objects.filter(retired=True).count() == 16


@pytest.mark.parametrize(
    ("terms", "code", "details"),
    [
        ({"plan": "wallet-legacy"}, "plan_not_on_sale", {"window": "until Jun 30, 2016"}),
        (
            {"plan": "app-experience", "start": "2022-04-05"},
            "plan_not_on_sale",
            {"window": "from Apr 6, 2022"},
        ),
        (
            {"plan": "marketing-data", "currency": "EUR"},
            "price_in_other_currency",
            {"currency": "EUR"},
        ),
        ({"plan": "marketing-data", "meter": "pipeline_users"}, "pricing_unit_missing", {}),
    ],
)
def test_a_plans_terms_hold(terms, code, details, operator):
    with refused(code, **details):
        operator.contracts({"meter": ""} | terms)


def test_a_retired_plan_is_imported_and_renewed_but_not_offered(as_, operator):
    operator.contracts({"plan": "basic-2.5m", "meter": "", "limit": ""})
    contract = Contract.objects.get()
    assert [(a.limit, a.price.amount) for a in contract.terms.allowances] == [(65, 30)]
    assert "basic-2.5m" not in as_("sales").get(NEW_CONTRACT).text
    assert "basic-2.5m" in as_("sales").get(f"/sales/orgs/acme/contracts/{contract.pk}/renew/").text


def test_a_hidden_plan_stays_hidden_through_an_upgrade(as_):
    as_("operations").post(
        f"/operations/plans/{Plan.objects.get(code='growth').pk}/change/", {"action": "hide"}
    )
    load_catalog()
    assert "Growth Plan" not in as_("sales").get(NEW_CONTRACT).text


def test_a_price_added_to_a_plan_reaches_no_contract_on_it(operator):
    operator.contracts({"plan": "growth"})
    Plan.objects.update(fee=100)
    operator.contracts({"plan": "growth", "limit": 20})
    assert Contract.objects.get().fee is None


def test_the_page_says_why_each_pipeline_counts_or_not(as_, operator):
    operator.contracts({"plan": "marketing-data", "meter": "", "limit": ""})
    operator.load(
        """
        time,pipeline,quantity,kind,stage
        2025-06-02,ads,1,,
        2025-06-02,trial,9,,beta
        2025-06-02,void,0,,
        2025-06-02,site,9,behavior,
        2025-05-02,old,9,,
        """,
        "--app project --event pipeline_import",
    )
    listed = as_("manager").get("/orgs/acme/usage/").context["panel"].pipelines
    assert [(p.latest.name, p.counts, p.why.split()[-1]) for p in listed] == [
        ("ads", True, "data."),
        ("old", False, "June."),
        ("site", False, "instead."),
        ("trial", False, "free."),
        ("void", False, "empty."),
    ]
    assert (
        "old,2025-05-02 00:00:00,yes"
        in as_("manager").get("/orgs/acme/pipelines.csv?month=2025-05").text
    )
