"""`serve --demo`, from this checkout or as PLANUSAGE_COMMAND."""

from playwright.sync_api import expect

from tests.helpers import parse_csv
from tests.processes import Site

SCRIPTS = """() => Object.fromEntries(
    performance.getEntriesByType("resource").filter((entry) => entry.initiatorType === "script")
        .map((entry) => [entry.name.split("/").pop().split(".")[0], entry.transferSize])
)"""


def test_the_demo_shows_every_state_and_a_second_visit_downloads_no_script(browser, tmp_path):
    with (
        Site(tmp_path, DATABASE_URL="").serving("--demo") as site,
        browser.new_context() as context,
    ):
        page = context.new_page()
        page.goto(site.url)
        page.get_by_role("button", name="Manager").click()
        page.locator(".barlayer .point").first.wait_for(state="attached")
        expect(page.locator(".chart")).to_have_css("height", "320px")
        assert 0 < page.evaluate(SCRIPTS)["plotly"] < 2_000_000  # Of 5 MB, before compression.
        page.goto(f"{site.url}/orgs/juniper-market/usage/?by=app")
        assert page.evaluate(SCRIPTS) == {"site": 0, "send-once": 0, "plotly": 0, "chart": 0}
        monthly, annual, invoices = (
            parse_csv(page.request.get(f"{site.url}/orgs/{path}.csv").text())
            for path in ("juniper-market/usage", "northwind-games/usage", "juniper-market/invoices")
        )
        pdf = page.request.get(
            f"{site.url}/orgs/juniper-market/invoices/{invoices[0]['number']}.pdf"
        )
        assert pdf.body().startswith(b"%PDF")
        assert page.request.get(f"{site.url}/api/v1/schema").ok

        context.clear_cookies()
        page.goto(site.url)
        page.get_by_role("button", name="Sales").click()
        for shown in ("Silent apps 1", "Asking for more 1", "EUR", "GB Data Transfer", "All 25"):
            expect(page.locator("main")).to_contain_text(shown)
        trends = page.locator("[aria-label*='in the last 12 months']").all()
        assert sum("months: 0;" not in each.get_attribute("aria-label") for each in trends) > 12
        page.get_by_role("link", name="Approvals").click()
        expect(page.locator("main")).to_contain_text("Juniper Market")
    assert not (tmp_path / "data/db.sqlite3").exists()
    assert "manager@example.com" in site.log.read_text()
    assert "Warning" not in site.log.read_text()
    assert {row["status"] for row in monthly} == {"provisional", "final", "revised"}
    for rows, contract in ((monthly, "ABR-000455"), (annual, "ABR-000412")):
        over = {row["overage"] != "0" for row in rows if row["contract_id"] == contract}
        assert over == {True, False}
