"""axe-core on every page, wide and at phone width."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.test_access import RULES, _something_behind_every_route  # noqa: F401

MORE = (
    *("/orgs/acme/usage/?by=app&period=2025-01-01", "/orgs/acme/usage/history/?contract=C-1"),
    *("/orgs/acme/usage/history/?details=C-1", "/no/such/page", "/orgs/acme/usage/?by=day"),
)
VIOLATIONS = "async (options) => (await axe.run(options)).violations"
BY_LAYOUT = ["color-contrast", "link-in-text-block", "link-name", "scrollable-region-focusable"]
ROLES = ("visitor", "admin", "sales", "operations", "member", "owner")


@pytest.fixture
def page(new_page):
    """It has axe-core wherever it goes, which is quicker than sending that to each page."""
    page = new_page()
    with page.add_init_script(Axe().axe_script):
        yield page


@pytest.mark.usefixtures("_something_behind_every_route")
def test_no_page_has_a_serious_violation(page, sign_in, client, operator):
    operator.totals({f"2025-0{month}": 4 * month for month in range(1, 7)})
    violations, seen = {}, set()
    for url in (*RULES, *MORE):
        role = next((role for role in ROLES if role in RULES.get(url, {"admin"})), None)
        if not role or (url.startswith("/api/") and url != "/api/v1/"):
            continue
        page.context.clear_cookies()
        client.logout()
        if role != "visitor":
            sign_in(page, role)
        reply = page.request.get(url, max_redirects=0)
        if "html" not in reply.headers.get("content-type", "") or reply.status in (302, 405):
            continue
        page.goto(url)
        page.locator("h1, h2").first.wait_for()
        seen.add(url)
        # Only these rules depend on the layout, and each run is slow.
        for width, options in ((1280, {}), (390, {"runOnly": BY_LAYOUT})):
            page.set_viewport_size({"width": width, "height": 900})
            for found in page.evaluate(VIOLATIONS, {"resultTypes": ["violations"], **options}):
                if found["impact"] in ("serious", "critical"):
                    violations[url, width, found["id"]] = [
                        n["html"][:120] for n in found["nodes"][:3]
                    ]
    assert not violations, "\n".join(f"{where}: {nodes}" for where, nodes in violations.items())
    assert len(seen) > 40
