from pathlib import Path

from playwright.sync_api import expect

from tests.helpers import parse_csv
from usage.models import UsageImport

HEADER = "id,time,event,device,quantity\n"


def test_tracing_a_wrong_figure_to_its_import_and_undoing_it(people, operator, signed_in):
    operator.contracts({"end": "2025-03-31"}, {"contract_id": "C-2", "start": "2025-04-01"})
    operator.load(f"{HEADER}a,2025-03-04,open,a,1\na,2025-03-04,open,a,1")
    rows = "".join(f"e{n},2025-03-05,open,d{n},{n}\n" for n in range(1, 103))
    operator.load(f"{HEADER}{rows}late,2025-03-06,open,d1,500", "--app sandbox")
    wrong = UsageImport.objects.latest("pk").pk
    explain = "/orgs/acme/usage/explain/?contract=C-1&meter=mau&period=2025-03-01"
    page = signed_in("operations")

    page.goto(explain)
    expect(page.get_by_role("region", name="How it is counted")).to_contain_text("105 events")
    page.locator(".crumbs a").click()
    expect(page.get_by_role("region", name="Contract C-1").locator("#chart")).to_be_visible()

    page.goto(explain)
    page.get_by_role("link", name="sandbox on Mar 5").click()
    page.get_by_label("Order").select_option("Largest quantity")
    page.get_by_label("Import number").fill(str(wrong))
    page.get_by_role("button", name="Search").click()
    quantities = page.locator(".events td.number")
    expect(quantities.first).to_have_text("Quantity 102")
    page.get_by_role("link", name="Next").click()
    expect(quantities).to_have_text(["Quantity 2", "Quantity 1"])
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    text = Path(download.value.path()).read_text()
    assert [row["id"] for row in parse_csv(text)] == ["e2", "e1"]

    page.get_by_role("link", name=f"Import {wrong}").first.click()
    asked = []
    page.once("dialog", lambda dialog: (asked.append(dialog.message), dialog.accept()))
    page.get_by_role("button", name="Undo").click()
    notice = page.get_by_role("region", name="Result").locator(".notice").first
    expect(notice).to_contain_text("undone")
    undone = UsageImport.objects.get(pk=wrong)
    customer = undone.undone_for.get().name
    assert customer in asked[0]
    expect(notice).to_contain_text(customer)
    expect(notice).to_contain_text(str(undone.undone_by))
