import re

import pytest
from django.test import Client

from accounts.members import remove_member, set_role
from accounts.models import ApiKey, Invitation, Membership, User
from common.errors import Refusal
from tests.helpers import at_once
from tests.messages import says
from tests.pages import read

MEMBERS = "/orgs/acme/members/"
NEW_PASSWORD = {"password1": "a new passphrase", "password2": "a new passphrase"}


def invite(client, email="new@example.com", role="manager"):
    return client.post(MEMBERS, {"email": email, "role": role})


def link_in(text):
    return re.search(r"/invitations/[\w-]{40,}/", text)[0]


def roles(organization):
    return {m.user.email.split("@")[0]: m.role for m in organization.memberships.all()}


def test_an_invitation_is_mailed_and_works_once(as_, acme, mailoutbox):
    invite(as_("admin"), "New@Example.com")
    link = link_in(mailoutbox[0].body)
    assert link.split("/")[2] not in str(list(Invitation.objects.values()))
    joined = Client().post(link, NEW_PASSWORD, follow=True)
    assert joined.redirect_chain[-1][0] == "/orgs/acme/usage/"
    assert roles(acme)["new"] == "manager"
    assert Client().post(link, NEW_PASSWORD).status_code == 410


def test_an_invitation_expires_after_a_week(as_, mailoutbox, clock):
    invite(as_("admin"))
    clock("2025-06-22 12:01")
    assert Client().post(link_in(mailoutbox[0].body), NEW_PASSWORD).status_code == 410


def test_inviting_again_or_withdrawing_ends_the_old_link(as_, mailoutbox):
    invite(as_("admin"))
    invite(as_("admin"))
    assert [Client().get(link_in(mail.body)).status_code for mail in mailoutbox] == [410, 200]
    as_("admin").post(f"/orgs/acme/invitations/{Invitation.objects.get().pk}/withdraw/")
    assert Client().get(link_in(mailoutbox[1].body)).status_code == 410


def test_a_link_never_opens_an_account_that_exists(as_, acme, people, mailoutbox):
    invite(as_("admin"), "outsider@example.com")
    link = link_in(mailoutbox[0].body)
    assert f"/accounts/login/?next={link}" in read(Client().post(link, NEW_PASSWORD)).links
    assert read(as_("member").post(link)).all(
        f"form[action=/accounts/logout/] input[name=next][value={link}]"
    )
    assert User.objects.get(pk=people.outsider.pk).password == people.outsider.password
    assert "outsider" not in roles(acme)
    as_("outsider").post(link)
    assert roles(acme)["outsider"] == "manager"


@pytest.fixture
def no_mail_server(settings, tmp_path):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    settings.EMAIL_FILE_PATH = tmp_path / "mail"
    return settings.EMAIL_FILE_PATH


def test_without_a_mail_server_the_page_shows_the_link(as_, no_mail_server):
    shown = link_in(invite(as_("admin")).text)
    assert shown in next(no_mail_server.iterdir()).read_text()


def test_an_account_made_in_anothers_name_gains_nothing_later(as_, no_mail_server, operator):
    squatter = Client()
    squatter.post(link_in(invite(as_("admin"), "boss@globex.example").text), NEW_PASSWORD)
    operator.run("add_member boss@globex.example --org globex --role admin")
    assert squatter.get("/orgs/globex/usage/").url.startswith("/accounts/login/")
    assert not User.objects.get(email="boss@globex.example").has_usable_password()


def test_a_lost_role_takes_effect_on_the_next_request(as_, people):
    manager = Client()
    manager.force_login(people.manager)
    url = f"{MEMBERS}{people.manager.memberships.get().pk}"
    assert manager.get("/orgs/acme/usage/").status_code == 200
    as_("admin").post(f"{url}/role/", {"role": "member"})
    assert manager.get("/orgs/acme/usage/").status_code == 403
    as_("admin").post(f"{url}/remove/")
    assert manager.get("/orgs/acme/usage/").status_code == 404


@pytest.mark.parametrize("action", ["role", "remove"])
def test_the_last_admin_stays(action, as_, acme, people):
    url = f"{MEMBERS}{people.admin.memberships.get().pk}/{action}/"
    assert says(as_("admin").post(url, {"role": "member"}, follow=True), "only_admin")
    assert roles(acme)["admin"] == "admin"


@pytest.mark.django_db(transaction=True)
def test_two_admins_cannot_remove_each_other_at_once(acme, people):
    set_role(acme, people.manager, "admin")

    def removing(user):
        def job():
            try:
                return remove_member(acme, user)
            except Refusal as refusal:
                return refusal

        return job

    assert at_once(removing(people.admin), removing(people.manager)).count([]) == 1
    assert list(roles(acme).values()).count("admin") == 1


def test_a_former_admins_invitations_end_with_their_role(as_, acme, people, mailoutbox):
    invite(as_("admin"), role="admin")
    set_role(acme, people.manager, "admin")
    remove_member(acme, people.admin)
    assert Client().get(link_in(mailoutbox[0].body)).status_code == 410


def test_an_admin_cannot_touch_another_organizations_member(as_, people):
    pk = people.manager.memberships.get().pk
    page = as_("outsider").post(f"/orgs/globex/members/{pk}/remove/", follow=True)
    assert "manager@example.com" not in page.text
    assert Membership.objects.filter(pk=pk).exists()


def test_add_staff_gives_and_takes_a_role(client, operator):
    link = operator.run("add_staff seller@example.com --role sales").data.strip()
    joined = client.post(client.get(link).url, NEW_PASSWORD, follow=True)
    assert joined.redirect_chain[-1][0] == "/sales/"
    operator.run("add_staff seller@example.com --role none")
    assert client.get("/sales/").status_code == 404


@pytest.fixture
def shown_link(as_, settings):
    """The link that Sales are shown for a colleague's address, on a site that sends no mail."""
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    return link_in(invite(as_("sales"), "colleague@example.com").text)


def test_a_link_shown_to_sales_gives_no_way_into_a_later_staff_account(shown_link, operator):
    Client().post(shown_link, NEW_PASSWORD)
    assert User.objects.get(email="colleague@example.com").has_usable_password()
    operator.run("add_staff colleague@example.com --role operations")
    assert not User.objects.get(email="colleague@example.com").has_usable_password()


def test_staff_cannot_invite_themselves_or_accept_what_they_sent(shown_link, as_, people):
    assert says(invite(as_("sales"), "Sales@example.com", "admin"), "own_invitation")
    assert as_("sales").post(shown_link, NEW_PASSWORD).status_code == 403
    Invitation.objects.update(email="sales@example.com")  # As an earlier release allowed.
    as_("sales").post(shown_link)
    assert not people.sales.memberships.exists()


def test_losing_the_sales_role_ends_its_invitations_for_good(shown_link, operator):
    for role in ("operations", "sales"):
        operator.run(f"add_staff sales@example.com --role {role}")
        assert Client().get(shown_link).status_code == 410


def test_reloading_makes_no_second_invitation_or_key(shown_link, as_):
    invite(as_("sales"), "colleague@example.com")
    assert Client().get(shown_link).status_code == 200
    for showing in ("first", "first", "second"):
        as_("sales").post("/sales/keys/", {"name": "CRM", "csrfmiddlewaretoken": showing})
    assert ApiKey.objects.count() == 2


def test_a_huge_key_id_revokes_nothing(as_):
    assert as_("sales").post("/sales/keys/", {"revoke": "9" * 5000}).status_code == 302
