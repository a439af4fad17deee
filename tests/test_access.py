"""Every route, crossed with every role. A new route fails here until it has a rule."""

import pytest
from django.urls import URLResolver, get_resolver, resolve

ROLES = ("visitor", "outsider", "member", "manager", "admin", "sales", "operations")
STAFF = {"sales", "operations"}
EVERYONE = set(ROLES)
SIGNED_IN = EVERYONE - {"visitor"}
INSIDERS = SIGNED_IN - {"outsider"}
SEE_USAGE = {"admin", "manager", *STAFF}

RULES = {
    "/": SIGNED_IN,
    "/logo": EVERYONE,
    "/accounts/login/": EVERYONE,
    "/accounts/logout/": EVERYONE,
    "/accounts/inactive/": EVERYONE,
    "/accounts/password/change/": SIGNED_IN,
    "/accounts/password/set/": SIGNED_IN,
    "/accounts/password/reset/": EVERYONE,
    "/accounts/password/reset/done/": EVERYONE,
    "/accounts/password/reset/key/1-wrong/": EVERYONE,
    "/accounts/password/reset/key/done/": EVERYONE,
    "/orgs/acme/": INSIDERS,
    "/orgs/acme/usage/": SEE_USAGE,
    "/orgs/acme/usage/history/": SEE_USAGE,
    "/orgs/acme/usage.csv": SEE_USAGE,
}


def routes(patterns, prefix=""):
    for pattern in patterns:
        route = prefix + str(pattern.pattern).removeprefix("^")
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, route)
        else:
            yield route


def test_every_route_has_a_rule():
    assert {resolve(url).route for url in RULES} == set(routes(get_resolver().url_patterns))


def outcome(response):
    if response.status_code == 302 and response.url.startswith("/accounts/login/?next="):
        return "sign-in"
    return "let in" if response.status_code in (200, 302, 405) else response.status_code


def refusal(role, url):
    if role == "visitor":
        return "sign-in"
    return 404 if role == "outsider" and "/acme/" in url else 403


@pytest.mark.parametrize("role", ROLES)
def test_each_role_gets_what_the_rules_give_it(role, client, as_, operator, settings):
    settings.VENDOR_LOGO = settings.BASE_DIR / "static/icon.svg"
    operator.contracts()
    got, expected = {}, {}
    for url, allowed in RULES.items():
        if role != "visitor":
            as_(role)
        response = client.get(url)
        got[url] = outcome(response)
        if response.streaming:
            response.getvalue()
        expected[url] = "let in" if role in allowed else refusal(role, url)
        if role not in allowed:
            got[url, "POST"], expected[url, "POST"] = outcome(client.post(url)), expected[url]
    assert got == expected


def test_an_outsider_cannot_tell_which_organizations_exist(as_):
    real, imagined = (as_("outsider").get(f"/orgs/{slug}/usage/") for slug in ("acme", "nobody"))
    assert (real.status_code, real.content) == (404, imagined.content)


@pytest.mark.parametrize("page", ["usage/history/", "usage.csv"])
def test_a_contract_is_not_reached_through_another_organization(page, as_, operator):
    operator.contracts()
    assert as_("outsider").get(f"/orgs/globex/{page}?contract=C-1").status_code == 404
