import pytest
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from oidc_provider_mock import User as Identity
from oidc_provider_mock import run_server_in_thread
from playwright.sync_api import expect

from accounts.invitations import invite
from accounts.models import User

pytestmark = pytest.mark.filterwarnings("ignore:::(authlib|oidc_provider_mock|joserfc).*")

IDENTITIES = [
    Identity(sub=sub, claims={"email": email, "email_verified": verified})
    for sub, email, verified in [
        ("known", "Manager@example.com", True),
        ("invited", "new@example.com", True),
        ("stranger", "stranger@example.com", True),
        ("unconfirmed", "admin@example.com", False),
    ]
] + [
    Identity(sub=sub, claims={"email": "admin@example.com", "xms_edov": vouched})
    for sub, vouched in [("entra", True), ("entra-unconfirmed", False)]
]


@pytest.fixture
def sign_on(people, new_page, settings, monkeypatch):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    with run_server_in_thread(user_claims=IDENTITIES) as provider:
        issuer = {"server_url": f"http://localhost:{provider.server_port}"}
        app = {"provider_id": "sso", "name": "Okta", "client_id": "id", "secret": "s"}
        settings.SOCIALACCOUNT_PROVIDERS = {
            "openid_connect": {"APPS": [app | {"settings": issuer}]}
        }

        def as_identity(button):
            page = new_page()
            page.goto("/")
            page.get_by_role("button", name="Continue with Okta").click()
            page.get_by_role("button", name=button, exact=True).first.click()
            return page

        yield as_identity


def test_a_member_signs_on(sign_on):
    expect(sign_on("known")).to_have_url("/orgs/acme/usage/")


def test_an_invited_person_joins_by_signing_on(sign_on, acme, people):
    invite(acme, "new@example.com", "manager", people.admin)
    expect(sign_on("invited")).to_have_url("/orgs/acme/usage/")


@pytest.mark.parametrize(
    ("button", "text"),
    [
        ("stranger", "has no account and no invitation"),
        ("unconfirmed", "has not confirmed your email"),
        ("Deny", "did not finish"),
    ],
)
def test_others_are_turned_away(button, text, sign_on):
    before = User.objects.count()
    page = sign_on(button)
    expect(page.locator("main")).to_contain_text(text)
    page.goto("/")
    expect(page).to_have_url("/accounts/login/?next=/")
    assert User.objects.count() == before


def test_signing_on_does_not_skip_the_second_factor(sign_on, people):
    TOTP.activate(people.manager, generate_totp_secret())
    expect(sign_on("known")).to_have_url("/accounts/2fa/authenticate/")


def test_staff_with_no_password_can_set_up_the_mandatory_second_factor(sign_on, people, settings):
    settings.STAFF_REQUIRE_2FA = True
    User.objects.filter(pk=people.manager.pk).update(staff_role="sales", password="!")
    expect(sign_on("known").get_by_role("heading")).to_have_text("Activate authenticator app")


def test_entra_ids_own_claim_confirms_an_address(sign_on):
    expect(sign_on("entra-unconfirmed")).not_to_have_url("/orgs/acme/usage/")
    expect(sign_on("entra")).to_have_url("/orgs/acme/usage/")
