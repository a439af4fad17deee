import re

import pytest

from accounts.models import Membership, User
from tests.helpers import PASSWORD
from tests.messages import refused
from tests.pages import read

RESET = "/accounts/password/reset/"
NEW_PASSWORD = {"password1": "a new passphrase", "password2": "a new passphrase"}


def sign_in(client, email, password=PASSWORD):
    return client.post("/accounts/login/", {"login": email, "password": password}, follow=True)


def test_signing_in_leads_to_the_plan_and_signing_out_ends_that(client, people):
    assert sign_in(client, "Manager@Example.com").redirect_chain[-1][0] == "/orgs/acme/usage/"
    client.post("/accounts/logout/")
    assert client.get("/orgs/acme/usage/").url.startswith("/accounts/login/")


def test_nobody_can_sign_up(client, db):
    assert client.get("/accounts/signup/").status_code == 404


def test_a_reset_link_leads_to_the_site_address_and_works_once(
    client, people, mailoutbox, settings
):
    settings.SITE_URL = "https://usage.example.com"
    client.post(RESET, {"email": "manager@example.com"})
    assert mailoutbox[0].subject == "Reset your Plan & Usage password"
    link = re.search(r"https://usage\.example\.com(\S+)", mailoutbox[0].body)[1]
    client.post(client.get(link).url, NEW_PASSWORD)
    assert User.objects.get(email="manager@example.com").check_password("a new passphrase")
    assert RESET in read(client.get(link, follow=True)).links


def test_a_reset_for_a_stranger_looks_the_same_and_sends_nothing(client, db, mailoutbox):
    response = client.post(RESET, {"email": "who@example.com"}, follow=True)
    assert response.request["PATH_INFO"] == f"{RESET}done/"
    assert mailoutbox == []


def test_add_member_prints_a_link_that_sets_the_password(client, operator, acme):
    link = operator.run("add_member New@Example.com --org acme --role Manager").data.strip()
    response = client.post(client.get(link).url, NEW_PASSWORD, follow=True)
    assert response.redirect_chain[-1][0] == "/orgs/acme/usage/"
    assert response.context["user"].email == "new@example.com"


@pytest.mark.parametrize(
    ("arguments", "code", "details"),
    [
        ("nobody --org acme --role admin", "email_invalid", {}),
        ("a@example.com --org acne --role admin", "organization_not_found", {"name": "acne"}),
        ("admin@example.com --org acme --role member", "only_admin", {}),
    ],
)
def test_add_member_refuses(arguments, code, details, operator, people):
    before = list(Membership.objects.values())
    with refused(code, **details):
        operator.run(f"add_member {arguments}")
    assert list(Membership.objects.values()) == before


def test_a_member_sees_whom_to_ask_and_no_menu(as_):
    page = as_("member").get("/", follow=True).text
    assert "mailto:admin@example.com" in page
    assert "/usage/" not in page


def test_the_switcher_lists_ones_own_organizations_alone(as_, operator):
    assert "Globex" not in as_("manager").get("/orgs/acme/usage/").text
    operator.run("add_member manager@example.com --org globex --role member")
    assert 'href="/orgs/globex/"' in as_("manager").get("/orgs/acme/usage/").text
