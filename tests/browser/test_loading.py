"""What paints first, and what moves."""

import pytest
from playwright.sync_api import expect

SHIFTS = """() => {
    const observer = new PerformanceObserver(() => {});
    observer.observe({ type: "layout-shift", buffered: true });
    return observer.takeRecords().length;
}"""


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
