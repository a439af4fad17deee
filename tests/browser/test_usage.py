import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.charts import BAR_BLUE, BLUE, RED, drawn, hover
from tests.helpers import parse_csv

TRICKY_NAME = "<b>%{y}</b> & co"


@pytest.fixture
def page(people, operator, signed_in):
    operator.contracts(
        {"plan": "growth", "limit": 1000, "data_points_per_unit": 100},
        {"contract_id": "PAST", "start": "2023-03-01", "end": "2024-06-30"}
        | {"bucket": "year", "limit": 1000},
        {"contract_id": "NEXT", "start": "2026-01-01", "end": "2026-12-31"},
    )
    operator.totals(
        {"2023-03": 600, "2023-04": 400, "2023-05": 50, "2024-03": 70}
        | {"2025-01": 600, "2025-02": 1000, "2025-03": 1100}
        | {"2025-04": 300, "2025-05": 500, "2025-06": 200}
    )
    operator.totals({"2025-03": 150}, app=TRICKY_NAME)
    return signed_in("manager")


def test_only_the_bar_over_the_limit_is_red(page):
    assert drawn(page, ".barlayer .point path", "fill")[:4] == [BAR_BLUE, BAR_BLUE, RED, BAR_BLUE]
    expect(page.locator(".scatterlayer .textpoint")).to_have_text("+250")
    red_bar = page.locator(".barlayer .trace").last.locator("path")
    expect(hover(page, red_bar)).to_have_text("Mar 2025Usage: 1,250Overage: +250")


def test_the_cumulative_line_turns_red_and_starts_afresh(page):
    page.get_by_role("link", name="Usage History").click()
    page.get_by_role("button", name="Mar 1, 2023 – Jun 30, 2024").click()
    lines = ".scatterlayer .trace:has(.point) .js-line"
    assert drawn(page, lines, "stroke") == [BLUE, RED, BLUE]
    first_red = page.locator(".scatterlayer .trace").nth(1).locator(".point").nth(1)
    expect(hover(page, first_red)).to_have_text(
        "May 2023Usage: 50Cumulative usage: 1,050Overage: +50"
    )


def test_usage_by_app_keeps_names_as_text_and_the_limit_in_view(page):
    page.get_by_role("link", name="Usage by App").click()
    expect(page.locator(".legendtext")).to_have_text(
        ["shop", TRICKY_NAME, "Forecast", "Usage limit 1,000"]
    )
    expect(page.locator(".scatterlayer .textpoint")).to_have_text("+250")
    bar = page.locator(".barlayer .trace").last.locator("path").nth(2)
    expect(hover(page, bar)).to_contain_text(f"{TRICKY_NAME}: 150")


def test_a_period_opens_per_app_by_keyboard_and_keeps_its_address(page):
    march = page.get_by_role("button", name="Mar 2025")
    march.press("Enter")
    expect(page.locator("tr.app")).to_have_text([f"{TRICKY_NAME} 150", "shop 1,100"])
    expect(march).to_be_focused()
    page.reload()
    expect(march).to_have_attribute("aria-expanded", "true")
    march.press("Space")
    expect(page.locator("tr.app")).to_have_count(0)


def test_details_open_in_a_side_panel(page):
    page.get_by_role("link", name="Usage History").click()
    expect(page.locator(".contract-row > div > .badge")).to_have_text(
        ["Upcoming", "Current", "Terminated"]
    )
    page.get_by_role("link", name="Details of PAST").press("Enter")
    panel = page.get_by_role("dialog")
    expect(panel).to_contain_text("1,000 / year")
    page.reload()
    box = panel.bounding_box()
    assert box["x"] + box["width"] == page.viewport_size["width"]
    page.keyboard.press("Escape")
    expect(panel).to_be_hidden()
    expect(page).to_have_url("/orgs/acme/usage/history/")


def test_the_download_is_the_table_in_view(page):
    page.get_by_role("link", name="Data Point").click()
    with page.expect_download() as started:
        page.get_by_role("link", name="Download CSV").click()
    assert started.value.suggested_filename == "acme-usage-c-1-data_points.csv"
    rows = parse_csv(Path(started.value.path()).read_text("utf-8"))
    assert [(row["meter"], row["limit"]) for row in rows] == [("data_points", "100000")] * 6


def test_nothing_is_wider_than_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    for query in ("?by=app&period=2025-03-01", "history/?contract=PAST"):
        page.goto(f"/orgs/acme/usage/{query}")
        page.locator(".barlayer .point").first.wait_for(state="attached")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        expect(page.locator("td.over").first).to_be_visible()


def test_the_forecast_is_drawn_apart_and_a_figure_opens_to_its_days(page):
    expect(page.locator(".legendtext")).to_contain_text(["Forecast"])
    expect(page.locator(".errorbar")).to_have_count(1)
    page.get_by_role("link", name="1,250").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("MAU, Mar 2025: 1,250")
    expect(page.locator(".barlayer .point")).to_have_count(31)


def test_on_a_phone_long_app_names_fit_the_legend_and_back_closes_details(page, operator):
    operator.totals({"2025-03": 5}, app=f"A & B {'long ' * 12}name")
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto("/orgs/acme/usage/?by=app")
    expect(page.locator(".legendtext", has_text="…")).to_have_text("A & B lo…ong name")
    legend = page.locator(".legend").bounding_box()
    assert 0 <= legend["x"] < legend["x"] + legend["width"] <= 375

    page.goto("/orgs/acme/usage/history/")
    for close in (page.go_back, lambda: page.keyboard.press("Escape")):
        page.get_by_role("link", name="Details").first.click()
        expect(page.locator("dialog[open]")).to_have_count(1)
        close()
        expect(page.locator("dialog[open]")).to_have_count(0)
        expect(page).to_have_url(re.compile(r"/usage/history/$"))
    page.go_back()
    expect(page).to_have_url(re.compile(r"by=app$"))
