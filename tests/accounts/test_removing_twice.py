"""A page that was left open still has buttons for people and keys that have gone."""

from accounts.invitations import invite
from accounts.keys import create_key
from accounts.models import Activity, ApiKey


def test_a_repeat_leads_back_to_the_list_and_changes_nothing(as_, acme, people):
    invite(acme, "new@example.com", "member", people.admin)
    create_key("crm", "CRM", made_by=people.owner)
    members, staff = "/orgs/acme/members/", "/owner/staff/"
    member = f"{members}{people.manager.memberships.get().pk}"
    removals = [
        ("admin", f"{member}/remove/", {}, members),
        ("admin", f"{member}/role/", {"role": "admin"}, members),
        ("admin", f"/orgs/acme/invitations/{acme.invitations.get().pk}/withdraw/", {}, members),
        ("owner", f"{staff}{people.sales.pk}/", {"action": "remove"}, staff),
        ("owner", "/sales/keys/", {"revoke": ApiKey.objects.get().pk}, "/sales/keys/"),
    ]
    for role, url, data, list_url in removals:
        as_(role).post(url, data, follow=True)
        logged = Activity.objects.count()
        page = as_(role).post(url, data, follow=True)
        assert page.redirect_chain == [(list_url, 302)]
        assert [message.level_tag for message in page.context["messages"]] == ["info"]
        assert Activity.objects.count() == logged
    assert not people.manager.memberships.exists()
