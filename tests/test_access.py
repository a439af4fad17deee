"""Every route, crossed with every role. A new route fails here until it has a rule."""

import re

import pytest
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.urls import URLResolver, get_resolver, resolve
from django.utils import timezone

from accounts.members import find_or_create_user
from accounts.models import User
from accounts.staff import set_staff_role
from common.dates import DAY
from common.tokens import hashed
from contracts.models import Contract
from plans.models import Meter, Plan
from tests.helpers import rolled_back
from usage.models import UsageImport

ROLES = ("visitor", "outsider", "member", "manager", "admin", "sales", "operations", "owner")
STAFF = {"sales", "operations", "owner"}
EVERYONE = set(ROLES)
SIGNED_IN = EVERYONE - {"visitor"}
INSIDERS = SIGNED_IN - {"outsider"}
SEE_USAGE = {"admin", "manager", *STAFF}
ADMIN, OWNER = {"admin"}, {"owner"}
SALES, OPERATIONS = {"sales", "owner"}, {"operations", "owner"}
SEE_INVOICES = SEE_USAGE - {"operations"}
# Stands for the id of whatever a route names.
ID = 7001
PERIOD = "?contract=C-1&meter=mau&period=2025-01-01"
WRITE_KEY = "pu_ingest_key"
API = "/api/v1/organizations/acme"
BY_KEY_ALONE = ("/metrics", "/api/v1/events", "/api/v1/totals", "/v1/batch", "/v1/b", "/v1/import")
for event_type in ("track", "page", "screen", "identify", "group", "alias"):
    BY_KEY_ALONE += (f"/v1/{event_type}", f"/v1/{event_type[0]}")

RULES = {
    "/": SIGNED_IN,
    "/logo": EVERYONE,
    "/healthz": EVERYONE,
    "/metrics": set(),
    "/operations/status/": OPERATIONS,
    "/accounts/login/": EVERYONE,
    "/accounts/logout/": EVERYONE,
    "/accounts/inactive/": EVERYONE,
    "/accounts/password/change/": SIGNED_IN,
    "/accounts/password/set/": SIGNED_IN,
    "/accounts/password/reset/": EVERYONE,
    "/accounts/password/reset/done/": EVERYONE,
    "/accounts/password/reset/key/1-wrong/": EVERYONE,
    "/accounts/password/reset/key/done/": EVERYONE,
    "/accounts/reauthenticate/": SIGNED_IN,
    "/accounts/reauthenticate/code/": SIGNED_IN,
    "/accounts/reauthenticate/code/confirm/": SIGNED_IN,
    "/accounts/2fa/": SIGNED_IN,
    "/accounts/2fa/authenticate/": EVERYONE,
    "/accounts/2fa/reauthenticate/": SIGNED_IN,
    "/accounts/2fa/totp/activate/": SIGNED_IN,
    "/accounts/2fa/totp/deactivate/": SIGNED_IN,
    "/accounts/2fa/recovery-codes/": SIGNED_IN,
    "/accounts/2fa/recovery-codes/generate/": SIGNED_IN,
    "/accounts/2fa/recovery-codes/download/": SIGNED_IN,
    "/accounts/oidc/sso/login/": EVERYONE,
    "/accounts/oidc/sso/login/callback/": EVERYONE,
    "/accounts/oidc/cancelled/": EVERYONE,
    "/invitations/token/": EVERYONE,
    "/orgs/acme/": INSIDERS,
    "/orgs/acme/apps/": ADMIN | STAFF,
    "/orgs/acme/activity/": ADMIN,
    "/orgs/acme/members/": ADMIN | SALES,
    f"/orgs/acme/members/{ID}/role/": ADMIN,
    f"/orgs/acme/members/{ID}/remove/": ADMIN | SALES,
    f"/orgs/acme/invitations/{ID}/withdraw/": ADMIN | SALES,
    "/orgs/acme/usage/": SEE_USAGE,
    "/orgs/acme/usage/history/": SEE_USAGE,
    "/orgs/acme/usage.csv": SEE_USAGE,
    "/orgs/acme/usage/apps.csv?contract=C-1": SEE_USAGE,
    "/orgs/acme/usage/ask/": {"admin", "manager"},
    f"/sales/orgs/acme/requests/{ID}/close/": SALES,
    "/orgs/acme/pipelines.csv": SEE_USAGE,
    "/orgs/acme/invoices/": SEE_INVOICES,
    "/orgs/acme/invoices.csv": SEE_INVOICES,
    "/orgs/acme/invoices/1.pdf": SEE_INVOICES,
    "/orgs/acme/alerts/": ADMIN,
    "/orgs/acme/alerts/recipients/": ADMIN | SALES,
    f"/orgs/acme/usage/explain/{PERIOD}": SEE_USAGE,
    f"/orgs/acme/usage/explain.csv{PERIOD}": SEE_USAGE,
    f"/orgs/acme/usage/who.csv{PERIOD}": SEE_USAGE,
    f"{API}/forecasts": SEE_USAGE,
    "/orgs/acme/keys/": ADMIN,
    "/sales/keys/": SALES,
    "/operations/keys/": OPERATIONS,
    "/operations/keys/refused/": OPERATIONS,
    f"/operations/orgs/acme/apps/{ID}/": STAFF,
    "/setup/secret/": set(),
    "/owner/": OWNER,
    "/owner/start/": OWNER,
    "/owner/staff/": OWNER,
    f"/owner/staff/{ID}/": OWNER,
    "/owner/settings/": OWNER,
    "/owner/settings/test-mail/": OWNER,
    "/owner/activity/": OWNER,
    "/operations/imports/": OPERATIONS,
    "/operations/imports/rejected-events.csv": OPERATIONS,
    f"/operations/imports/{ID}/": OPERATIONS,
    f"/operations/imports/{ID}/undo/": OPERATIONS,
    f"/operations/imports/{ID}/rejected.csv": OPERATIONS,
    "/api/v1/": EVERYONE,
    "/api/v1/schema": EVERYONE,
    f"/v1/projects/{WRITE_KEY}/settings": EVERYONE,
    "/api/v1/organizations": SIGNED_IN,
    f"{API}/contracts": SEE_USAGE,
    f"{API}/contracts/C-1": SEE_USAGE,
    f"{API}/usage": SEE_USAGE,
    f"{API}/usage/apps": SEE_USAGE,
    f"{API}/usage/days": SEE_USAGE,
    f"{API}/entitlements": SEE_USAGE,
    f"{API}/invoices": SEE_INVOICES,
    **dict.fromkeys(BY_KEY_ALONE, frozenset()),
    "/operations/meters/": OPERATIONS,
    "/operations/meters/new/": OPERATIONS,
    f"/operations/meters/{ID}/": OPERATIONS,
    f"/operations/meters/{ID}/delete/": OPERATIONS,
    "/operations/plans/": OPERATIONS,
    "/operations/plans/new/": OPERATIONS,
    f"/operations/plans/{ID}/": OPERATIONS,
    f"/operations/plans/{ID}/change/": OPERATIONS,
    "/sales/approvals/": SALES,
    "/sales/invoices/": SALES,
    "/sales/invoices.csv": SALES,
    "/sales/invoices.zip": SALES,
    "/sales/invoices/zips/": SALES,
    f"/sales/invoices/zips/{ID}/": SALES,
    f"/sales/invoices/zips/{ID}.zip": SALES,
    "/sales/invoices/1/send/": SALES,
    "/orgs/acme/alerts/history/": ADMIN | SALES,
    "/operations/daily-mail/": STAFF,
    f"/operations/orgs/acme/apps/{ID}/silence/": STAFF,
    f"/sales/approvals/{ID}/": SALES,
    f"/sales/waivers/{ID}/take-back/": SALES,
    "/sales/orgs/acme/billing/": SALES,
    f"/sales/orgs/acme/contracts/{ID}/waive/": SALES,
    "/sales/": SALES,
    "/sales/portfolio.csv": SALES,
    "/sales/contracts.csv": SALES,
    "/sales/contracts.xlsx": SALES,
    "/sales/upload/": SALES,
    "/sales/new/": SALES,
    "/sales/orgs/acme/": SALES,
    "/sales/orgs/acme/rename/": SALES,
    "/sales/orgs/acme/apps/new/": SALES,
    f"/sales/orgs/acme/apps/{ID}/": SALES,
    "/sales/orgs/acme/contracts/new/": SALES,
    f"/sales/orgs/acme/contracts/{ID}/": SALES,
    f"/sales/orgs/acme/contracts/{ID}/edit/": SALES,
    f"/sales/orgs/acme/contracts/{ID}/amend/": SALES,
    f"/sales/orgs/acme/contracts/{ID}/amendments/2025-09-01/": SALES,
    f"/sales/orgs/acme/contracts/{ID}/amendments/2025-09-01/cancel/": SALES,
    f"/sales/orgs/acme/contracts/{ID}/cancel/": SALES,
    f"/sales/orgs/acme/contracts/{ID}/renew/": SALES,
    f"/sales/orgs/acme/contracts/{ID}/activate/": SALES,
    f"/sales/orgs/acme/contracts/{ID}/end/": SALES,
    f"/sales/orgs/acme/contracts/{ID}/delete/": SALES,
}


def routes(patterns, prefix=""):
    for pattern in patterns:
        route = prefix + str(pattern.pattern).removeprefix("^")
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, route)
        else:
            yield route


def test_every_route_has_a_rule():
    assert {resolve(url.partition("?")[0]).route for url in RULES} == set(
        routes(get_resolver().url_patterns)
    )


def outcome(response):
    if response.streaming:
        response.getvalue()
    if response.status_code == 302 and response.url.startswith("/accounts/login/?next="):
        return "sign-in"
    if response.status_code == 401 and "WWW-Authenticate" in response:
        return "sign-in"
    if response.status_code == 401 and response.request["PATH_INFO"].startswith("/accounts/oidc/"):
        return "let in"  # These pages say that single sign-on has failed, and have that status.
    return "let in" if response.status_code in (200, 302) else response.status_code


def ask(client, url):
    """A route that only takes a POST gets one. Whatever that changes is undone."""
    response = client.get(url)
    if response.status_code == 405:
        with rolled_back():
            response = client.post(url, {}, "application/json")
    return response


def refusal(role, url):
    if url.startswith("/setup/"):
        return 410  # This site has staff.
    if role == "visitor" or url in BY_KEY_ALONE:
        return "sign-in"
    hidden = role not in STAFF and not (role in INSIDERS and url.startswith(("/orgs/", API)))
    return 404 if hidden else 403


@pytest.fixture
def _something_behind_every_route(acme, people, operator, settings):
    settings.METRICS_TOKEN = "token"
    settings.VENDOR_LOGO = settings.BASE_DIR / "static/icon.svg"
    provider = {"provider_id": "sso", "client_id": "id", "settings": {"server_url": "unused"}}
    settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [provider]}}
    acme.apps.create(pk=ID, name="shop").keys.create(kind="ingest", token_hash=hashed(WRITE_KEY))
    terms = {"fee": 1, "invoice_from": "2025-06-01"}
    operator.contracts(terms | {"contract_id": "OTHER", "draft": "yes"})
    contract = Contract.objects.get()
    contract.pk, contract.reference = ID, "C-1"
    contract.save()
    operator.contracts(terms | {"draft": "no"}, {"effective": "2025-09-01", "limit": 20})
    operator.run("run_daily")
    contract.limit_requests.create(
        pk=ID,
        meter=Meter.objects.get(code="mau"),
        limit=30,
        asked_by="admin@example.com",
        asked_at=timezone.now(),
    )
    UsageImport.objects.create(
        pk=ID, name="a.csv", rejected_path=default_storage.save("rejected", ContentFile(b""))
    )
    days = {"period_start": "2025-01-01", "period_end": "2025-01-31"}
    contract.waivers.create(
        pk=ID, charge="overage:2025-01", by=people.sales, at=timezone.now(), **days
    )
    people.sales.invoice_zips.create(pk=ID, numbers=[1], size=1, asked_at=timezone.now())
    Meter.objects.create(pk=ID, code="own", name="Own", kind="sum", filters=[{}])
    Plan.objects.create(pk=ID, code="own", name="Own", buckets=["month"])
    acme.memberships.filter(user=people.member).update(id=ID)
    User.objects.create(pk=ID, email="seller@example.com")
    acme.invitations.create(
        pk=ID,
        email="new@example.com",
        role="member",
        token_hash=hashed("token"),
        invited_by=find_or_create_user("seller@example.com"),
        expires_at=timezone.now() + DAY,
    )
    set_staff_role(find_or_create_user("seller@example.com"), "sales")
    for user in vars(people).values():
        TOTP.activate(user, generate_totp_secret())
        RecoveryCodes.activate(user)


@pytest.mark.usefixtures("_something_behind_every_route")
@pytest.mark.parametrize("role", ROLES)
def test_each_role_gets_what_the_rules_give_it(role, client, as_):
    got, expected = {}, {}
    for url, allowed in RULES.items():
        if role != "visitor":
            as_(role)
        got[url] = outcome(ask(client, url))
        expected[url] = "let in" if role in allowed else refusal(role, url)
        if role not in allowed and not url.startswith(API):
            posted = client.post(url, {}, "application/json")
            got[url, "POST"], expected[url, "POST"] = outcome(posted), expected[url]
    assert got == expected


def test_an_outsider_cannot_tell_which_organizations_exist(as_):
    real, imagined = (as_("outsider").get(f"/orgs/{slug}/usage/") for slug in ("acme", "nobody"))
    token = re.compile(r'name="csrfmiddlewaretoken" value="\w+"')  # It differs on every page.
    assert (real.status_code, token.sub("", real.text)) == (404, token.sub("", imagined.text))


@pytest.mark.parametrize("page", ["usage/history/", "usage.csv"])
def test_a_contract_is_not_reached_through_another_organization(page, as_, operator):
    operator.contracts()
    assert as_("outsider").get(f"/orgs/globex/{page}?contract=C-1").status_code == 404
