"""The 400, 500 and 503 pages keep the menu when they can, and are shown even when they cannot."""

import pytest
from django.db import OperationalError, connection

PAGE = "/orgs/acme/members/"
MENU_LINK = 'href="/orgs/acme/invoices/"'


@pytest.fixture
def admin(as_):
    client = as_("admin")
    client.raise_request_exception = False
    return client


@pytest.mark.parametrize(("error", "status"), [(ValueError, 500), (OperationalError, 503)])
@pytest.mark.parametrize(("failing_sql", "has_menu"), [("accounts_invitation", True), ("", False)])
def test_a_failure_keeps_the_menu_unless_that_fails_too(
    error, status, failing_sql, has_menu, admin
):
    def fail(execute, sql, *rest):
        if failing_sql in sql:
            raise error
        return execute(sql, *rest)

    with connection.execute_wrapper(fail):
        page = admin.get(PAGE)
    assert (page.status_code, f"Error {status}" in page.text) == (status, True)
    assert (MENU_LINK in page.text) == has_menu


def test_a_bad_request_keeps_the_menu_unless_its_host_is_wrong(admin):
    page = admin.post(PAGE, "broken", content_type="multipart/form-data")
    assert (page.status_code, MENU_LINK in page.text) == (400, True)
    page = admin.get(PAGE, headers={"Host": "wrong.example"})
    assert (page.status_code, "SITE_URL" in page.text, MENU_LINK in page.text) == (400, True, False)
