import time

import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from django.test import Client

from tests.helpers import PASSWORD

ACTIVATE, ASK = "/accounts/2fa/totp/activate/", "/accounts/2fa/authenticate/"


def sign_in(client, role, password=PASSWORD):
    return client.post("/accounts/login/", {"login": f"{role}@example.com", "password": password})


def set_up(client, role):
    sign_in(client, role)
    secret = client.get(ACTIVATE).context["form"].secret
    code = format_hotp_value(hotp_value(secret, int(time.time()) // 30))
    return client.post(ACTIVATE, {"code": code}, follow=True).context["unused_codes"]


def test_a_password_alone_is_not_enough_and_a_recovery_code_works_once(client, people):
    recovery = set_up(client, "manager")[0]
    for status in (200, 302):
        again = Client()
        assert sign_in(again, "manager").url == ASK
        assert again.get("/orgs/acme/usage/").status_code == 302
        sign_in(again, "manager")
        again.post(ASK, {"code": recovery})
        assert again.get("/orgs/acme/usage/").status_code == status


def test_reloading_keeps_the_secret_until_it_is_in_use(client, people):
    sign_in(client, "manager")
    scanned, reloaded = (client.get(ACTIVATE).context["form"] for _ in range(2))
    assert (reloaded.secret, reloaded.errors) == (scanned.secret, {})
    assert client.post(ACTIVATE).context["form"].has_error("code", "required")
    code = format_hotp_value(hotp_value(scanned.secret, int(time.time()) // 30))
    assert client.post(ACTIVATE, {"code": code}).status_code == 302
    client.post("/accounts/2fa/totp/deactivate/")
    assert client.get(ACTIVATE).context["form"].secret != scanned.secret


def test_a_password_link_does_not_skip_the_second_factor(client, people, operator):
    set_up(client, "manager")
    link = operator.run("add_member manager@example.com --org acme --role manager").data.strip()
    other, new = Client(), {"password1": "another passphrase", "password2": "another passphrase"}
    assert other.post(other.get(link).url, new).url == ASK


def test_a_setting_makes_it_mandatory_for_staff_alone(client, as_, settings):
    settings.STAFF_REQUIRE_2FA = True
    assert as_("admin").get("/orgs/acme/usage/").status_code == 200
    for url in ("/sales/", "/orgs/acme/usage.csv"):
        assert as_("sales").get(url).url == ACTIVATE
    client.logout()
    set_up(client, "sales")
    assert client.get("/sales/").status_code == 200


def test_the_operator_can_let_a_locked_out_person_back_in(client, people, operator):
    set_up(client, "manager")
    assert "/password/reset/key/" in operator.run("reset_sign_in manager@example.com").data
    assert not Authenticator.objects.exists()
    assert client.get("/orgs/acme/usage/").status_code == 302


@pytest.mark.subprocess
def test_the_limit_on_failed_sign_ins_holds_across_processes(migrated_site):
    script = """
from django.test import Client
wrong = {"login": "a@example.com", "password": "wrong"}
for _ in range(3):
    print("Too many" in Client(SERVER_NAME="localhost").post("/accounts/login/", wrong).text)
"""
    site = migrated_site
    site.env["REDIS_URL"] = ""
    limited = [site.run("shell", "-v0", "-c", script).stdout.split() for _ in range(2)]
    assert limited == [["False"] * 3, ["False", "False", "True"]]


def test_an_old_session_must_prove_itself_before_changing_it(client, people, clock):
    sign_in(client, "manager")
    clock("2025-06-15 12:10")
    assert client.get(ACTIVATE, follow=True).request["PATH_INFO"] == "/accounts/reauthenticate/"
