"""Keys and links end for good with the role, or the sign-in, that they came from."""

from importlib import import_module

import pytest
from django.apps import apps
from django.test import Client

from accounts.activity import record_activity
from accounts.invitations import accept_with_new_account, invite
from accounts.keys import create_key, find_key
from accounts.members import find_or_create_user, password_link, remove_member, set_role
from accounts.models import ApiKey, Invitation, Membership, ShownLink, User
from accounts.staff import set_staff_role
from common.models import VendorSettings
from tests.helpers import PASSWORD
from tests.messages import says

STAFF = "/owner/staff/"


@pytest.fixture(autouse=True)
def _no_mail_server(settings, tmp_path):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    settings.EMAIL_FILE_PATH = tmp_path / "mail"


def open_shown_link(organization, email, by):
    invite(organization, email, "admin", by)
    return accept_with_new_account(Invitation.objects.get(email=email), PASSWORD)


def read_key(organization, user):
    return create_key("read", "BI", organization=organization, made_by=user)


def works(link):
    return Client().get(link).status_code == 302


def to_check(as_):
    links = as_("owner").get(STAFF).context["links_to_check"]
    return [link.account.email.partition("@")[0] for link in links]


def upgrade():
    for step in import_module("accounts.migrations.0010_end_earlier_access").Migration.operations:
        step.code(apps, None)


@pytest.mark.parametrize("action", ["remove", "role"])
def test_a_read_key_does_not_come_back_with_the_role(action, as_, acme, people):
    globex = people.outsider.memberships.get().organization
    set_role(acme, people.outsider, "admin")
    ended, elsewhere = read_key(acme, people.outsider), read_key(globex, people.outsider)
    colleagues = read_key(acme, people.admin)
    url = f"/orgs/acme/members/{acme.memberships.get(user=people.outsider).pk}/{action}/"
    page = as_("admin").post(url, {"role": "manager"}, follow=True)
    assert says(page, "read_keys_ended", keys=[ApiKey.objects.get(revoked_at__isnull=False)])
    set_role(acme, people.outsider, "admin")
    assert [bool(find_key(each)) for each in (ended, elsewhere, colleagues)] == [False, True, True]


@pytest.mark.parametrize("role", ["operations", ""])
def test_a_crm_key_does_not_come_back_with_the_role(role, people):
    token = create_key("crm", "CRM", made_by=people.sales)
    set_staff_role(people.sales, role)
    set_staff_role(people.sales, "sales")
    assert find_key(token) is None


@pytest.mark.parametrize("way", ["add_member", "reset_sign_in", "password link"])
def test_nothing_of_an_unproved_accounts_holder_outlasts_its_password(way, acme, people, operator):
    squatter = open_shown_link(acme, "boss@example.com", people.sales)
    token = read_key(acme, squatter)
    invite(acme, "accomplice@example.com", "admin", squatter)
    if way == "password link":
        client, new = Client(), {"password1": "a new passphrase", "password2": "a new passphrase"}
        client.post(client.get(password_link(squatter)).url, new)
    else:
        flags = " --org acme --role admin" if way == "add_member" else ""
        operator.run(f"{way} boss@example.com{flags}")
    assert find_key(token) is None
    assert not Invitation.objects.unanswered().exists()


def test_keys_outlast_an_ordinary_reset_or_change_of_password(acme, people, operator, client):
    unproved = open_shown_link(acme, "boss@example.com", people.sales)
    tokens = [read_key(acme, people.admin), read_key(acme, unproved)]
    operator.run("reset_sign_in admin@example.com")
    client.force_login(unproved)
    new = {"oldpassword": PASSWORD, "password1": "a new phrase", "password2": "a new phrase"}
    assert client.post("/accounts/password/change/", new).status_code == 302
    assert all(map(find_key, tokens))


@pytest.mark.parametrize("email", ["new@example.com", "sales@example.com"])
def test_a_removed_colleagues_link_ends_for_good(email, people, operator):
    link = operator.run(f"add_staff {email} --role sales").data.strip()
    assert works(link)
    operator.run(f"add_staff {email} --role none")
    assert not works(link)
    new_link = operator.run(f"add_staff {email} --role sales").data.strip()
    assert (works(link), works(new_link)) == (False, True)


def test_a_removed_members_links_end(acme, people):
    invite(acme, "new@example.com", "admin", people.admin)
    set_role(acme, user := find_or_create_user("new@example.com"), "manager")
    link = password_link(user)
    remove_member(acme, user)
    assert not works(link)
    assert not Invitation.objects.exists()


@pytest.mark.parametrize("role", ["operations", ""])
def test_the_owner_sees_the_accounts_whose_links_a_leaver_saw(role, as_, acme, people):
    second = open_shown_link(acme, "second@example.com", people.sales)
    third = open_shown_link(acme, "third@example.com", second)
    open_shown_link(acme, "honest@example.com", people.admin)
    assert to_check(as_) == []
    assert [each.code for each in set_staff_role(people.sales, role)] == ["accounts_to_check"]
    assert to_check(as_) == ["second", "third"]
    remove_member(acme, second)
    as_("owner").post(STAFF, {"keep": third.shown_links.get().pk})
    assert to_check(as_) == []
    assert third.memberships.exists()


def test_what_a_former_owner_saw_is_ended_or_pointed_out(as_, people):
    set_staff_role(people.sales, "owner")
    link = as_("sales").post(STAFF, {"email": "new@example.com", "role": "owner"}).context["link"]
    create_key("ingest", "Gateway", made_by=people.sales)
    VendorSettings.objects.update_or_create(pk=1, defaults={"webhook_url": "https://a.example/x"})
    assert works(link)
    codes = [each.code for each in set_staff_role(people.sales, "sales")]
    assert codes == ["ingest_keys_known", "vendor_webhook_known", "accounts_to_check"]
    assert not works(link)
    assert to_check(as_) == ["new"]


def test_the_upgrade_ends_what_an_earlier_release_left(as_, acme, people, clock):
    second = open_shown_link(acme, "second@example.com", people.sales)
    third = open_shown_link(acme, "third@example.com", second)
    for user in (people.admin, people.manager, third):
        read_key(acme, user)
    for user in (people.sales, people.owner):
        create_key("crm", "CRM", made_by=user)
    links = [password_link(people.member), password_link(people.admin)]
    clock("2025-06-15 13:00")
    record_activity(None, f"Reset the sign-in of {third}, whose address had not been proved.")
    record_activity(None, f"Removed {people.sales} from the staff.")
    User.objects.filter(pk=people.sales.pk).update(staff_role="")
    Membership.objects.filter(user=people.member).delete()
    ShownLink.objects.all().delete()

    upgrade()
    kept = {key.made_by for key in ApiKey.objects.filter(revoked_at=None)}
    assert kept == {people.admin, people.owner}
    assert [works(link) for link in links] == [False, True]
    assert to_check(as_) == ["second", "third"]
