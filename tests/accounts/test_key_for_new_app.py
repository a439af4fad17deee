import pytest

from accounts.models import ApiKey, App
from tests.pages import read

KEYS = "/operations/keys/"


def make_key(client, **fields):
    return client.post(KEYS, {"name": "Gateway", **fields})


def test_the_app_is_created_once_with_its_key(as_, acme):
    for name, kind in (("Web  shop", "ingest"), ("web SHOP", "public")):
        make_key(as_("operations"), new_app_of=acme.pk, new_app=name, kind=kind)
    assert App.objects.get().full_name == "Acme: Web shop"
    assert sorted(App.objects.get().keys.values_list("kind", flat=True)) == ["ingest", "public"]


@pytest.mark.parametrize(
    ("fields", "field", "code"),
    [
        ({"new_app": ""}, "new_app", "required"),
        ({"new_app_of": ""}, "new_app_of", "required"),
        ({"any_app": "on"}, "app", None),
        ({"new_app": "a\ab"}, "__all__", "name_invalid"),
        ({"new_app": "Old"}, "__all__", "key_for_archived_app"),
    ],
)
def test_a_refusal_stores_nothing(fields, field, code, as_, acme):
    acme.apps.create(name="old", archived_on="2025-01-01")
    page = make_key(as_("operations"), **{"new_app_of": acme.pk, "new_app": "shop"} | fields)
    assert page.context["form"].has_error(field, code)
    assert (App.objects.count(), ApiKey.objects.count()) == (1, 0)


def test_trying_a_key_for_any_app_names_the_app_that_gets_the_event(as_, acme):
    without_apps = make_key(as_("operations"), name="First", any_app="on")
    assert '"subject": "your-customer"' in without_apps.context["curl"]
    acme.apps.create(name="shop")
    page = make_key(as_("operations"), any_app="on")
    assert '"subject": "acme"' in page.context["curl"]
    assert any("Acme: shop" in each for each in read(page).texts(".notice.warning"))
