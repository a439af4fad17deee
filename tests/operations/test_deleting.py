import pytest

from accounts.keys import create_key
from accounts.models import App, User
from contracts.models import Contract
from tests.messages import refused
from tests.pages import figures, read
from usage.models import InboxBatch, UsageImport

SHARED = """
    organization,time,event,device
    acme,2025-01-05,open,a
    acme,2025-01-05,open,b
    globex,2025-01-05,open,c
"""
DELETE = "delete_organization --org acme"
EVENT = {"specversion": "1.0", "id": "1", "source": "s", "type": "open", "data": {"app": "shop"}}


@pytest.fixture(autouse=True)
def _two_customers(people, operator):
    terms = {
        "end": "2025-03-31",
        "limit": 1,
        "fee": 5,
        "overage_price": 2,
        "invoice_from": "2025-01-01",
    }
    operator.contracts(terms, {"contract_id": "G", "organization": "globex"})
    operator.load(SHARED, org=None)
    operator.load("time,event,device\n2025-02-05,open,a\nnever,open,b", "--app own --skip-bad-rows")
    operator.load("time,event,device\nnever,open,b", "--app own --skip-bad-rows")
    operator.run("run_daily")


def test_its_data_goes_its_invoices_stay_and_others_lose_nothing(operator, acme, clock, as_):
    invoices = operator.run("invoice_report --org acme").data
    with refused("deletion_unconfirmed") as refusal:
        operator.run(DELETE)
    assert figures(str(refusal.value))[:3] == ["3", "2", "3"]  # Rows, apps and members.
    operator.run(f"{DELETE} --yes")
    clock("2025-06-20 16:00")
    operator.run("run_daily")
    assert operator.run("invoice_report --org acme").data == invoices
    assert operator.usage(org="globex") == {"2025-01-01": 1}
    assert len([path for path in (operator.folder / "storage").rglob("*") if path.is_file()]) == 1
    assert (App.objects.count(), UsageImport.objects.count()) == (1, 2)
    assert not User.objects.filter(email="admin@example.com").exists()
    operator.run("verify")
    contract = f"/sales/orgs/acme/contracts/{Contract.objects.get(organization=acme).pk}/"
    for page in (
        "/sales/",
        "/sales/orgs/acme/",
        contract,
        "/orgs/acme/",
        "/orgs/acme/invoices/1.pdf",
    ):
        assert as_("sales").get(page, follow=True).status_code == 200
    reply = as_("sales").get("/orgs/acme/usage/")
    assert (reply.status_code, read(reply).figures("h1")) == (403, [["Jun 15, 2025"]])


def test_sales_are_offered_no_change_to_it_and_can_make_none(operator, acme, as_):
    operator.run(f"{DELETE} --yes")
    own = "/sales/orgs/acme/"
    contract = f"{own}contracts/{Contract.objects.get(organization=acme).pk}/"
    pages = as_("sales").get(own).text + as_("sales").get(contract).text
    assert not read(pages).all("#coming")  # Its usage is gone, but nothing is credited.
    changes = [f"{own}{change}/" for change in ("rename", "billing", "contracts/new")]
    changes += [f"{contract}{change}/" for change in ("edit", "renew", "end", "waive")]
    for change in changes:
        assert change not in pages
        assert as_("sales").post(change, {"name": "a", "billing_name": "a"}).status_code == 403


def test_nothing_more_is_taken_for_it(operator, client):
    def send(subject):
        headers = {"Authorization": f"Bearer {key}"}
        return client.post(
            "/api/v1/events", EVENT | {"subject": subject}, "application/json", headers=headers
        )

    key = create_key("ingest", "vendor")
    assert (send("acme").status_code, send("globex").status_code) == (204, 204)
    operator.run(f"{DELETE} --yes")
    assert send("acme").status_code == 400
    operator.run("run_daily")
    assert (App.objects.count(), InboxBatch.objects.count()) == (1, 0)
    for attempt in (lambda: operator.load(SHARED, org=None), operator.contracts, operator.report):
        with refused("organization_deleted", deleted_on="Jun 15, 2025"):
            attempt()


def test_it_gets_no_new_member_app_or_key(operator, acme, as_):
    operator.run(f"{DELETE} --yes")
    for command in ("add_member a@example.com --role admin", "add_app a", "create_key --app a"):
        with refused("organization_deleted"):
            operator.run(f"{command} --org acme")
    invitation = {"email": "a@example.com", "role": "admin"}
    assert as_("sales").post("/orgs/acme/members/", invitation).status_code == 403
    reply = as_("sales").post("/sales/orgs/acme/apps/new/", {"name": "a"})
    assert (reply.status_code, read(reply).figures("h1")) == (403, [["Jun 15, 2025"]])
    assert [*acme.apps.all(), *acme.memberships.all(), *acme.invitations.all()] == []


def test_a_contract_that_was_cut_off_shows_no_usage_and_entitles_to_nothing(operator, client, as_):
    def allowances():
        headers = {"Authorization": f"Bearer {create_key('ingest', 'vendor')}"}
        reply = client.get("/api/v1/organizations/globex/entitlements", headers=headers)
        return len(reply.json()["allowances"])

    assert allowances() == 1
    operator.run("delete_organization --org globex --yes --force")
    assert allowances() == 0
    page = as_("sales").get("/sales/?q=globex").text
    assert read(page).row("Globex") == ["Jun 15, 2025"]
    assert read(as_("sales").get("/sales/orgs/globex/")).all(".badge.terminated")


def test_a_customer_who_has_not_left_or_not_been_invoiced_is_kept(operator):
    with refused("deletion_awaits_contract_end", contract="G") as refusal:
        operator.run("delete_organization --org globex --yes")
    assert figures(str(refusal.value))[0] == "1"
    operator.load("time,event,device\n2025-01-06,open,late")
    with refused("deletion_awaits_invoice", period="Jan 2025"):
        operator.run(f"{DELETE} --yes")
    assert figures(operator.run(f"{DELETE} --yes --force").told)[0] == "4"
