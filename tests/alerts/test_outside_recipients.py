from importlib import import_module

import pytest
from django.apps import apps

from accounts.members import remove_member, set_role
from accounts.models import Activity
from alerts.models import WEBHOOK, AlertSettings

ANSWER = "/orgs/acme/alerts/recipients/"


@pytest.fixture
def saved(acme, people):
    set_role(acme, people.manager, "admin")
    return AlertSettings.objects.create(
        organization=acme, webhook_url="https://hooks.example/SECRET", others=["cfo@example.com"]
    )


def people_who_left():
    return AlertSettings.objects.get().people_who_left


@pytest.mark.parametrize(("role", "action"), [("admin", "role"), ("sales", "remove")])
def test_whoever_ends_an_admins_role_can_remove_the_webhook(role, action, saved, as_, people):
    url = f"/orgs/acme/members/{people.manager.memberships.get().pk}/{action}/"
    page = as_(role).post(url, {"role": "member"}, follow=True).text
    assert ANSWER in page
    assert "hooks.example" in page
    assert "SECRET" not in page
    as_(role).post(ANSWER, {"remove": WEBHOOK})
    assert AlertSettings.objects.get().recipients() == ["admin@example.com", "cfo@example.com"]
    assert Activity.objects.first().text == "Stopped alerts to the webhook at hooks.example."
    as_(role).post(ANSWER, {"remove": "cfo@example.com"})
    assert people_who_left() == []


def test_the_question_stays_until_it_is_answered(saved, as_, acme, people):
    remove_member(acme, people.manager)
    assert ANSWER in as_("admin").get("/orgs/acme/alerts/").text
    as_("admin").post(ANSWER, {"keep": ""})
    assert ANSWER not in as_("admin").get("/orgs/acme/alerts/").text
    as_("sales").post(ANSWER, {"remove": WEBHOOK})
    assert WEBHOOK in AlertSettings.objects.get().recipients()


def test_others_than_admins_matter_only_if_their_address_is_listed(saved, acme, people):
    remove_member(acme, people.member)
    assert people_who_left() == []
    set_role(acme, people.member, "member")
    AlertSettings.objects.update(others=[people.member.email])
    remove_member(acme, people.member)
    assert people_who_left() == [people.member.email]


def test_the_upgrade_asks_about_earlier_removals(saved, acme, people):
    remove_member(acme, people.manager)
    AlertSettings.objects.update(people_who_left=[])
    import_module("alerts.migrations.0004_earlier_removals").ask_about_earlier_removals(apps, None)
    assert people_who_left() == [people.manager.email]


def test_only_real_changes_are_recorded_and_without_the_webhooks_path(as_, acme, webhook_server):
    Activity.objects.all().delete()
    same = {"thresholds": "100%, 80", "on_forecast": "on", "to_admins": "on", "to_managers": "on"}
    changed = same | {"to_managers": "", "others": "a@x.example", "webhook_url": webhook_server.url}
    for data in (same, changed, changed):
        as_("admin").post("/orgs/acme/alerts/", data)
    assert acme.activity.get().text.partition(": ")[2] == (
        "Email the Managers (no), Also email (a@x.example), Webhook (127.0.0.1)."
    )
