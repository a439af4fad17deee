"""What holds for all pages: their words, their menu, their errors and their downloads."""

import re

import pytest
from django.utils.html import strip_tags

from tests.helpers import parse_csv
from tests.test_access import RULES, _something_behind_every_route  # noqa: F401

WORDS_OF_THE_CODE = re.compile(r"(?<!pricing )bucket|app-month|slug|64 bits|-{9}", re.IGNORECASE)


@pytest.mark.usefixtures("_something_behind_every_route")
def test_no_page_uses_the_words_of_the_code(as_):
    found, page_count = {}, 0
    for url, roles in RULES.items():
        for role in {"owner", "admin"}.intersection(roles):
            response = as_(role).get(url)
            if response.streaming:
                response.getvalue()  # Reading a file to its end closes it.
            elif response.status_code == 200 and "html" in response["Content-Type"]:
                page_count += 1
                text = re.sub(r"<(code|script)\b.*?</\1>", "", response.text)
                found[url] = WORDS_OF_THE_CODE.findall(strip_tags(text))
    assert {url: words for url, words in found.items() if words} == {}
    assert page_count > 50


@pytest.mark.parametrize(
    ("url", "title"),
    [
        ("/accounts/password/change/", "Change password"),
        ("/accounts/2fa/", "Two-factor authentication"),
        ("/no/such/page", "Page not found"),
        ("/orgs/acme/members/", "Your role does not include this page"),
    ],
)
def test_account_and_error_pages_keep_the_menu(url, title, as_):
    page = as_("manager").get(url).text
    assert re.search(f"<h1> ?{title} ?</h1>", page)
    assert 'href="/orgs/acme/invoices/"' in page


def test_errors_name_their_field(as_):
    page = as_("operations").post("/operations/meters/new/", {"code": "a b", "kind": "sum"}).text
    assert "Name is required." in page
    assert "Code: Use only letters" in page


@pytest.mark.parametrize(
    ("role", "url", "column", "value"),
    [
        ("admin", "/orgs/acme/members/", "email", "manager@example.com"),
        ("admin", "/orgs/acme/apps/", "name", "'=shop"),
        ("operations", "/operations/imports/", "rows", "2"),
        ("operations", "/operations/meters/", "code", "mau"),
        ("operations", "/operations/plans/", "code", "growth"),
        ("operations", "/operations/keys/", "app", "Acme: =shop"),
    ],
)
def test_lists_download_as_csv(role, url, column, value, as_, operator):
    operator.contracts()
    operator.totals({"2025-01": 1, "2025-02": 2}, app="=shop")
    operator.run("create_key --org acme --app =shop")
    assert "?format=csv" in as_(role).get(url).text
    assert value in [row[column] for row in parse_csv(as_(role).get(f"{url}?format=csv").text)]


def test_only_the_demo_offers_its_accounts(client, db, monkeypatch):
    assert "demo-password" not in client.get("/accounts/login/").text
    monkeypatch.setenv("PLANUSAGE_IS_DEMO", "1")
    assert "demo-password" in client.get("/accounts/login/").text
