from datetime import date

from accounts.models import Activity, App
from sales.changes import save_app
from tests.helpers import parse_csv
from usage.models import Feed, UsageImport


def load_apps(operator, *names):
    operator.contracts()
    rows = "".join(f"2025-01-05,open,d,{name}\n" for name in names)
    operator.load(f"time,event,device,app\n{rows}", "")
    return UsageImport.objects.get()


def test_an_app_with_a_setting_outlasts_its_import(operator):
    usage_import = load_apps(operator, "archived", "plain", "quiet", "sandbox")
    App.objects.filter(name="sandbox").update(not_billable_from=date(2025, 2, 1))
    App.objects.filter(name="archived").update(archived_on=date(2025, 6, 1))
    Feed.objects.filter(app__name="quiet").update(is_silence_expected=True)
    operator.run("undo_import", usage_import.pk)
    assert [app.name for app in App.objects.all()] == ["archived", "quiet", "sandbox"]
    assert operator.usage() == {}


def test_an_app_that_a_person_has_saved_outlasts_its_import(operator):
    usage_import = load_apps(operator, "added", "com.acme.shop", "plain")
    save_app(App.objects.get(name="com.acme.shop"), date(2025, 6, 15), name="shop")
    operator.run("add_app added --org acme")
    operator.run("undo_import", usage_import.pk)
    assert [app.name for app in App.objects.all()] == ["added", "shop"]


def test_an_undo_keeps_its_author_and_its_customers(operator, as_, acme):
    usage_import, client = load_apps(operator, "shop"), as_("operations")
    [before] = parse_csv(client.get("/operations/imports/?format=csv").text)
    page = client.post(f"/operations/imports/{usage_import.pk}/undo/", follow=True)
    email = page.context["user"].email
    assert page.context["organizations"] == [acme]
    [after] = parse_csv(client.get("/operations/imports/?format=csv").text)
    assert (before["organizations"], before["undone_by"]) == ("acme", "")
    assert (after["organizations"], after["undone_by"]) == ("acme", email)
    assert after["undone_at"].startswith("2025-06-15")
    entry = Activity.objects.first()
    assert (entry.by, entry.organization, acme.name in entry.text) == (email, None, True)


def test_the_command_names_the_customer_and_has_no_author(operator, acme):
    assert acme.name in operator.run("undo_import", load_apps(operator, "shop").pk).told
    undone = UsageImport.objects.get()
    assert (undone.undone_by, list(undone.undone_for.all())) == (None, [acme])
