"""What paints first, what moves, and what is downloaded again."""

import pytest
from playwright.sync_api import expect

from tests.helpers import CONTRACT, PASSWORD, csv_text
from tests.processes import Site

SHIFTS = """() => {
    const observer = new PerformanceObserver(() => {});
    observer.observe({ type: "layout-shift", buffered: true });
    return observer.takeRecords().length;
}"""
SCRIPTS = """() => Object.fromEntries(
    performance.getEntriesByType("resource").filter((entry) => entry.initiatorType === "script")
        .map((entry) => [entry.name.split("/").pop().split(".")[0], entry.transferSize])
)"""


@pytest.mark.parametrize("width", [1280, 390])
def test_figures_paint_before_plotly_arrives_and_nothing_shifts(width, people, operator, signed_in):
    operator.contracts()
    operator.totals({"2025-05": 12})
    page, held = signed_in("manager"), []
    page.set_viewport_size({"width": width, "height": 2000})
    page.route("**/plotly.min.js", lambda route: held.append(route))
    page.reload(wait_until="commit")
    expect(page.get_by_role("heading", name="Plan Details")).to_be_visible()
    page.wait_for_function("() => performance.getEntriesByName('first-contentful-paint').length")
    table = page.get_by_role("table")
    expect(table).to_contain_text("+2")
    before = table.bounding_box(), page.evaluate(SHIFTS)
    assert page.evaluate("() => window.Plotly") is None
    held.pop().continue_()
    page.locator(".barlayer .point").first.wait_for(state="attached")
    assert (table.bounding_box(), page.evaluate(SHIFTS)) == before


@pytest.mark.django_db(transaction=True)
def test_a_second_visit_downloads_no_script(browser, tmp_path):
    (tmp_path / "contracts.csv").write_text(csv_text([CONTRACT | {"end": "2044-12-31"}]))
    with Site(tmp_path).serving() as site, browser.new_context() as context:
        site.run("import_contracts", tmp_path / "contracts.csv")
        link = site.run("add_member", "m@example.com", "--org", "acme", "--role", "manager").stdout
        page = context.new_page()
        page.goto(link.strip().replace(":8000", f":{site.port}"))
        for field in page.locator("[type=password]").all():
            field.fill(PASSWORD)
        page.keyboard.press("Enter")
        page.wait_for_url("**/usage/")
        assert 0 < page.evaluate(SCRIPTS)["plotly"] < 2_000_000  # Of 5 MB, before compression.
        page.goto(f"{site.url}/orgs/acme/usage/?by=app")
        assert page.evaluate(SCRIPTS) == {"site": 0, "plotly": 0, "chart": 0}
