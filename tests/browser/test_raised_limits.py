"""What a customer sees of a yearly limit of 12,000 that is raised to 24,000."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.charts import BLUE, RED, drawn, hover

YEARLY = {"bucket": "year", "meter": "emails", "limit": 12000, "overage_price": 1}
POINTS = ".scatterlayer .trace:not(:has(.errorbar)) .point"


@pytest.fixture
def open_on(people, operator, clock, signed_in):
    def open_page(today, raised_on, usage):
        clock(today)
        operator.contracts(YEARLY, YEARLY | {"effective": raised_on, "limit": 24000})
        operator.totals({f"2025-{n:02}": each for n, each in enumerate(usage, 1)}, "emails")
        return signed_in("admin")

    return open_page


def red_months(page):
    colors = drawn(page, POINTS, "fill")
    assert set(colors) <= {RED, BLUE}
    return [month for month, color in enumerate(colors, 1) if color == RED]


def test_the_line_is_red_only_until_the_raise(open_on):
    page = open_on("2025-12-20", "2025-07-01", [2500] * 10 + [500, 500])
    assert red_months(page) == [5, 6]
    expect(page.locator(".tiles")).to_contain_text("1,000 left")
    expect(page.locator("tr.period:has(.over) .caret")).to_have_text(["Jun 2025", "May 2025"])
    expect(page.locator(".legend")).to_contain_text("Overage resumes")
    expect(page.locator(".legend")).not_to_contain_text("Forecast")  # It would cover December.
    december = hover(page, page.locator(POINTS).last)
    expect(december).to_contain_text("Cumulative usage: 26,000")
    expect(december).to_contain_text("27,000")

    page.goto("/orgs/acme/usage/?by=day")
    assert RED in drawn(page, ".scatterlayer .js-line", "stroke")
    expect(page.locator(".legend")).not_to_contain_text("Last year")


def test_overage_in_the_month_of_the_raise_is_red(open_on):
    page = open_on("2025-10-28", "2025-08-25", [1600] * 10)
    assert red_months(page) == [8]
    expect(hover(page, page.locator(POINTS).last)).to_contain_text("Cumulative usage: 16,000")
    november = hover(page, page.locator(".scatterlayer .trace:has(.errorbar) .point").nth(1))
    expect(november).to_contain_text("Forecast for Nov 30")
    assert not re.search(r"Likely (\S+) to \1$", november.text_content())


def test_a_raise_still_to_come_is_not_in_force_and_more_can_be_asked_for(open_on):
    page = open_on("2025-06-15", "2025-06-25", [3000] * 6)
    expect(page.locator("tr.period").first.locator("td").nth(3)).to_have_text("12,000")
    page.get_by_role("link", name="Ask for a higher limit").click()
    expect(page.get_by_label("New limit")).to_be_visible()
