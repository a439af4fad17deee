import pytest

from accounts.members import set_role
from contracts.models import Contract

ACME, JSON = "/api/v1/organizations/acme", "application/json"
NEW = {
    "contract_id": "2026/7",
    "plan": "growth",
    "start": "2026-01-01",
    "end": "2026-12-31",
    "fee": "99.5",
}
NEW |= {"limits": [{"limit": 100}, {"limit": 200, "limit_from": "2026-07-01"}]}


@pytest.fixture(autouse=True)
def _usage(people, operator):
    priced = {"plan": "deeplink", "fee": 30, "invoice_from": "2025-06-01"}
    operator.contracts(priced, {"contract_id": "DRAFT", "draft": "yes"})
    operator.totals({"2025-01": 12, "2025-06": 4})


@pytest.fixture
def reader(as_, with_key):
    return with_key(as_("admin").post("/orgs/acme/keys/", {"name": "BI"}).context["token"])


@pytest.fixture
def crm(as_, with_key):
    return with_key(as_("sales").post("/sales/keys/", {"name": "CRM"}).context["token"])


@pytest.mark.parametrize(("path", "flags"), [("usage", ""), ("usage/apps", "--by app")])
def test_usage_is_the_report_in_pages(path, flags, reader, operator):
    first = reader.get(f"{ACME}/{path}?page_size=4").json()
    rows = first["results"] + reader.get(first["next"]).json()["results"]
    assert [{name: str(value) for name, value in row.items()} for row in rows] == operator.report(
        flags
    )


def test_days_add_up_and_stop_today(reader):
    days = reader.get(f"{ACME}/usage/days?meter=mau&page_size=1000").json()["results"]
    assert (sum(day["usage"] for day in days), days[-1]["date"]) == (16, "2025-06-15")


def test_invoices_keep_their_decimals(reader, operator):
    operator.run("run_daily")
    [invoice] = reader.get(f"{ACME}/invoices").json()["results"]
    assert invoice["amount"] == invoice["lines"][0]["amount"] == "30.00"


def test_entitlements_for_the_vendors_product_but_not_for_an_apps_key(with_key, operator):
    def ask(flags):
        return with_key(operator.run(f"create_key {flags}").data.strip()).get(
            f"{ACME}/entitlements"
        )

    told = ask("--vendor").json()
    assert (told["features"]["Tracking links"], told["features"]["Attribution"]) == (True, False)
    assert [(a["meter"], a["used"], a["remaining"]) for a in told["allowances"]] == [("mau", 4, 6)]
    assert ask("--org acme --app shop").status_code == 403


def test_a_read_key_has_one_organization_and_none_of_its_makers_other_roles(
    reader, people, operator
):
    operator.run("add_member admin@example.com --org globex --role admin")
    operator.run("add_staff admin@example.com --role sales")
    assert [o["slug"] for o in reader.get("/api/v1/organizations").json()["results"]] == ["acme"]
    assert (
        reader.get("/api/v1/organizations/globex/usage").json()
        == reader.get("/api/v1/organizations/no/usage").json()
    )
    assert "DRAFT" not in reader.get(f"{ACME}/contracts").text
    assert reader.post(f"{ACME}/contracts", NEW, JSON).status_code == 403
    assert reader.post("/api/v1/events", {}, JSON).status_code == 403


def test_a_key_stops_when_its_maker_loses_the_role(reader, crm, acme, people, operator):
    set_role(acme, people.manager, "admin")
    set_role(acme, people.admin, "manager")
    operator.run("add_staff sales@example.com --role operations")
    assert [client.get(f"{ACME}/usage").status_code for client in (reader, crm)] == [401, 401]


@pytest.mark.parametrize("role", ["admin", "manager", "member", "operations"])
def test_only_sales_write(role, as_):
    client, url = as_(role), f"{ACME}/contracts"
    replies = [
        client.post(url, NEW, JSON),
        client.put(f"{url}/C-1", NEW, JSON),
        client.patch(f"{url}/C-1", {}, JSON),
    ]
    replies.append(client.post("/api/v1/organizations", {"name": "New"}, JSON))
    assert {reply.status_code for reply in replies} == {403}


def test_a_crm_creates_and_updates_a_contract(crm):
    assert (
        crm.post("/api/v1/organizations", {"name": "Initech Ltd"}, JSON).json()["slug"]
        == "initech-ltd"
    )
    created = crm.post(f"{ACME}/contracts", NEW, JSON).json()
    url = f"{ACME}/contracts/2026/7"
    assert crm.get(url).json() == crm.put(url, created, JSON).json() == created
    patched = crm.patch(url, {"end": "2026-10-31"}, JSON).json()
    assert patched == created | {"end": "2026-10-31", "version": 2}
    assert crm.put(url, created, JSON).status_code == 409
    change = Contract.objects.get(reference="2026/7").history.first()
    assert (change.by.email, change.through[:7]) == ("sales@example.com", "key CRM")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": "2025-12-31"}, "would overlap C-1"),
        ({"plan": "gold"}, "plan, 'gold'"),
        ({"limits": [{"limit": "many"}]}, "limits[0].limit"),
        (
            {"limits": [{"meter": "emails", "limit": 1}]},
            "limits[0].meter: Growth Plan does not sell",
        ),
        ({"limits": [{"limit": 1, "overage_prise": "1"}]}, "'overage_prise' is not a field"),
        ({"fees": "1"}, "'fees' is not a field"),
    ],
)
def test_a_contract_is_validated_as_in_the_editor(changes, message, crm):
    reply = crm.post(f"{ACME}/contracts", NEW | changes, JSON)
    assert (reply.status_code, reply.json()["code"]) == (400, "invalid")
    assert message in reply.json()["message"]
