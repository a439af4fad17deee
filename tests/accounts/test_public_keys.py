import pytest
from django.utils import timezone

from accounts.keys import create_key, find_key
from accounts.models import Activity, ApiKey
from tests.helpers import parse_csv
from tests.messages import refused

KEYS = "/operations/keys/"


@pytest.fixture
def app(acme):
    return acme.apps.create(name="shop")


def test_the_command_makes_a_public_key_for_one_app(operator, app):
    key = find_key(operator.run("create_key --public --org acme --app shop").data.strip())
    assert (key.kind, key.app) == ("public", app)


@pytest.mark.parametrize("flags", ["--vendor", "--org acme", ""])
def test_the_command_refuses_a_public_key_without_an_app(flags, operator, app):
    with refused("public_key_needs_app"):
        operator.run(f"create_key --public {flags}")
    assert not ApiKey.objects.exists()


@pytest.mark.parametrize(("kind", "has_snippet"), [("public", True), ("ingest", False)])
def test_only_a_public_key_is_offered_for_a_browser(kind, has_snippet, as_, app):
    page = as_("operations").post(KEYS, {"name": "Web", "kind": kind, "app": app.pk}).context
    assert find_key(page["token"]).kind == kind
    assert (page["token"] in page.get("browser_snippet", "")) == has_snippet


@pytest.mark.parametrize("kind", ["public", "crm"])
def test_the_page_refuses_other_keys_for_any_app(kind, as_):
    page = as_("operations").post(KEYS, {"name": "Web", "kind": kind, "any_app": "on"})
    assert page.context["form"].errors
    assert not ApiKey.objects.exists()


def test_a_key_that_a_browser_used_is_flagged_until_it_is_restricted(as_, app):
    create_key("ingest", "Server", app=app)
    token = create_key("ingest", "Web", app=app, used_by_browser_at=timezone.now())
    assert as_("operations").get(KEYS).context["exposed_count"] == 1

    page = as_("operations").post(KEYS, {"restrict": find_key(token).pk}, follow=True)
    assert page.context["exposed_count"] == 0
    assert find_key(token).kind == "public"
    assert Activity.objects.first().text.startswith("Restricted the key Web")
    rows = parse_csv(as_("operations").get(f"{KEYS}?format=csv").text)
    assert [(row["kind"], bool(row["used_by_browser_at"])) for row in rows] == [
        ("public", True),
        ("ingest", False),
    ]


def test_a_key_for_any_app_is_flagged_but_cannot_be_restricted(as_):
    token = create_key("ingest", "Gateway", used_by_browser_at=timezone.now())
    page = as_("operations").post(KEYS, {"restrict": find_key(token).pk}, follow=True)
    assert page.context["exposed_count"] == 1
    assert find_key(token).kind == "ingest"
