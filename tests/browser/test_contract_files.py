from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.sales.downloads import all_terms

FIRST = {"contract_id": "000123", "fee": 100, "po_number": "000451"}
OTHER = {"contract_id": "C-2", "organization": "globex", "fee": 200}


def test_an_edited_download_keeps_a_colleagues_amendment(signed_in, operator, tmp_path):
    page = signed_in("sales")
    operator.contracts(FIRST, OTHER)
    page.goto("/sales/upload/")
    with page.expect_download() as download:
        page.get_by_role("link", name="for Excel").click()
    download.value.save_as(path := tmp_path / "contracts.xlsx")
    operator.contracts(OTHER, OTHER | {"effective": "2025-07-01", "fee": 300})

    workbook = load_workbook(path)
    first = {column[0].value: column[1] for column in workbook.active.columns}
    first["fee"].value, first["po_number"].value = 150, 451
    workbook.save(path)
    page.get_by_label("Contracts file").set_input_files(path)
    page.get_by_role("button", name="Preview changes").click()
    expect(page.locator("main > .notice")).to_contain_text(["C-2", "000451"])
    page.get_by_role("button", name="Store 1 contract").click()
    page.wait_for_url("**/sales/")

    terms = all_terms()
    assert (terms["000123"].fee, terms["000123"].po_number) == (150, "000451")
    assert [stage.fee for stage in terms["C-2"].stages] == [200, 300]
