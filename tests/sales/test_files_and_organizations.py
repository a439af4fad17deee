import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from accounts.models import App, Organization
from contracts.models import Contract
from tests.helpers import CONTRACT, csv_text
from tests.messages import contract_counts, says
from tests.pages import read

UPLOAD = "/sales/upload/"


def upload(client, **cells):
    file = SimpleUploadedFile("deals.csv", csv_text([CONTRACT | cells]).encode())
    return client.post(UPLOAD, {"file": file})


def test_an_export_imports_as_the_same_contracts(as_, operator):
    rich = {"plan": "growth", "data_points_per_unit": 100, "fee": "12000", "currency": "EUR"}
    operator.contracts(
        rich | {"overage_price": "0.00000025", "price_per": 1000, "invoice_from": "2025-02-01"},
        rich | {"limit": 20, "limit_from": "2025-06-01"},
        rich | {"meter": "data_points", "limit": "", "overage_price": "2"},
        {"contract_id": "D", "organization": "+Plus, 주식회사", "draft": "yes"},
    )
    exported = as_("sales").get("/sales/contracts.csv").content
    before = [contract.terms for contract in Contract.objects.order_by("reference")]
    assert (
        contract_counts(operator.run("import_contracts", operator.file(exported)).told).unchanged
        == 2
    )
    Contract.objects.all().delete()
    operator.run("import_contracts", operator.file(exported))
    assert [contract.terms for contract in Contract.objects.order_by("reference")] == before


def test_an_upload_changes_nothing_until_it_is_confirmed(as_, operator):
    operator.contracts()
    operator.totals({"2025-01": 12})
    preview = upload(as_("sales"), limit=25)
    assert read(preview).row("Jan 2025") == ["2", "0"]
    assert "<del>10</del> → <ins>25</ins>" in preview.text
    assert operator.report()[0]["limit"] == "10"
    as_("sales").post(UPLOAD, {"token": preview.context["preview"].token})
    assert operator.report()[0]["limit"] == "25"
    assert Contract.objects.get().history.first().through == "upload of deals.csv"


def test_a_preview_that_has_gone_stale_stores_nothing(as_, operator):
    operator.contracts()
    token = upload(as_("sales"), limit=25).context["preview"].token
    operator.contracts({"limit": 99})
    assert says(
        as_("sales").post(UPLOAD, {"token": token}, follow=True), "contracts_preview_outdated"
    )
    assert operator.report()[0]["limit"] == "99"


def test_a_bad_upload_names_its_line(as_):
    assert "deals.csv, line 2, column &#x27;end&#x27;" in upload(as_("sales"), end="soon").text


@pytest.mark.parametrize("name", ["ACME", " acme "])
def test_two_organizations_cannot_share_a_name(name, as_):
    for url in ("/sales/new/", "/sales/orgs/globex/rename/"):
        assert says(as_("sales").post(url, {"name": name}), "organization_name_taken")
    assert Organization.objects.count() == 2


def test_an_archived_app_stays_in_past_figures(as_, operator):
    operator.contracts()
    as_("sales").post(
        "/sales/orgs/acme/apps/new/", {"name": "Shop", "skan_overlap_since": "2025-03"}
    )
    app = App.objects.get(skan_overlap_since="2025-03-01")
    operator.totals({"2025-01": 7})
    as_("sales").post(f"/sales/orgs/acme/apps/{app.pk}/", {"name": "Shop", "archived": "on"})
    assert "Archived" in as_("admin").get("/orgs/acme/apps/").text
    assert operator.report("--by app")[0]["usage"] == "7"
    for month, shown in (("01", True), ("02", False)):
        assert (
            "Shop" in as_("admin").get(f"/orgs/acme/usage/?period=2025-{month}-01").text
        ) == shown
