from accounts.keys import create_key, find_key
from accounts.models import Activity, ApiKey, User
from tests.helpers import parse_csv
from tests.messages import refused, says
from tests.pages import read

STAFF = "/owner/staff/"


def change(client, user, **data):
    return client.post(f"{STAFF}{user.pk}/", data, follow=True).text


def test_an_invited_colleague_sets_a_password_from_the_mail(as_, mailoutbox, client):
    as_("owner").post(STAFF, {"email": "new@example.com", "role": "operations"})
    client.logout()
    link = next(line for line in mailoutbox[0].body.splitlines() if line.startswith("http"))
    form_url = client.get(link).url
    client.post(form_url, {"password1": "a long phrase", "password2": "a long phrase"})
    assert client.get("/operations/imports/").status_code == 200


def test_without_mail_the_link_is_shown_but_not_for_an_existing_account(as_, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    invite = as_("owner").post
    assert "/password/reset/key/" in invite(STAFF, {"email": "n@example.com", "role": "sales"}).text
    page = invite(STAFF, {"email": "admin@example.com", "role": "sales"}, follow=True).text
    assert "admin@example.com" in read(page).texts(".notice.success")[0]
    assert "/password/reset/key/" not in page
    assert says(invite(STAFF, {"email": "n@example.com", "role": "owner"}), "already_staff")


def test_the_last_owner_stays(as_, people, operator):
    assert says(change(as_("owner"), people.owner, action="remove"), "only_owner")
    with refused("only_owner"):
        operator.run("add_staff owner@example.com --role sales")
    change(as_("owner"), people.sales, action="role", role="owner")
    change(as_("owner"), people.owner, action="remove")
    assert User.objects.get(staff_role="owner") == people.sales


def test_a_change_of_role_says_which_keys_it_ends(people, operator):
    token = create_key("crm", "Salesforce", made_by=people.sales)
    assert "Warning" not in operator.run("add_staff sales@example.com --role owner").told
    assert find_key(token)
    told = operator.run("add_staff sales@example.com --role operations").told
    assert says(told, "crm_keys_ended", keys=[ApiKey.objects.get()])
    assert find_key(token) is None


def test_a_reset_ends_the_password(as_, people, mailoutbox):
    change(as_("owner"), people.sales, action="reset")
    assert not User.objects.get(pk=people.sales.pk).has_usable_password()
    assert mailoutbox[0].to == ["sales@example.com"]


def test_sales_remove_a_departed_member_but_not_the_last_admin(as_, acme, people):
    for user in (people.manager, people.admin):
        as_("sales").post(f"/orgs/acme/members/{acme.memberships.get(user=user).pk}/remove/")
    assert {each.role for each in acme.memberships.all()} == {"admin", "member"}


def test_the_owner_sees_all_activity_and_an_admin_their_part(as_, people):
    Activity.objects.all().delete()
    as_("sales").post("/sales/orgs/acme/billing/", {"tax_number": "DE1"})
    as_("sales").post("/sales/orgs/globex/billing/", {"tax_number": "DE2"})
    as_("admin").post("/orgs/acme/members/", {"email": "new@example.com", "role": "member"})
    as_("operations").post("/operations/keys/", {"name": "Gateway", "any_app": "on"})
    meter = {"name": "Calls", "code": "calls", "kind": "sum", "action": "save"}
    as_("operations").post("/operations/meters/new/", meter)
    change(as_("owner"), people.sales, action="remove")

    def log(role, url):
        rows = parse_csv(as_(role).get(f"{url}?format=csv").content.decode())
        return [(row["by"].partition("@")[0], row["change"][:28]) for row in reversed(rows)]

    assert log("admin", "/orgs/acme/activity/") == [
        ("sales", "Changed the billing details:"),
        ("admin", "Invited new@example.com as M"),
    ]
    assert log("owner", "/owner/activity/")[3:] == [
        ("operations", "Made the key Gateway (pu_ing"),
        ("operations", "Added the meter Calls."),
        ("owner", "Removed sales@example.com fr"),
    ]
