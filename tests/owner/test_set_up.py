import re

import pytest

from accounts.models import User
from owner.set_up import set_up_notice
from plans.models import Meter, Plan
from tests.helpers import PASSWORD
from tests.pages import read

FORM = {"name": "Nimbus", "email": "Founder@example.com", "password": PASSWORD}


@pytest.fixture
def link(operator):
    return printed_link()


def printed_link():
    found = re.search(r"/setup/\S+", set_up_notice())
    return found and found[0]


def test_the_link_makes_one_owner(link, client):
    assert printed_link() == link
    assert client.post("/setup/guess/", FORM).status_code == 410
    assert (
        client.post(link, FORM | {"password": "password"})
        .context["form"]
        .has_error("password", "password_too_common")
    )
    assert client.post(link, FORM).url == "/owner/start/"
    assert client.post(link, FORM | {"email": "second@example.com"}).status_code == 410
    assert list(User.objects.values_list("email", "staff_role")) == [
        ("founder@example.com", "owner")
    ]
    assert printed_link() is None


def test_an_old_link_stays_dead_if_all_staff_leave(link, client, operator):
    operator.run("add_staff a@example.com --role sales")
    assert not read(client.get("/accounts/login/")).all(".notice")
    operator.run("add_staff a@example.com --role none")
    assert client.get(link).status_code == 410
    assert client.get(printed_link()).status_code == 200


@pytest.mark.django_db(transaction=True)
def test_migrate_prints_the_link(operator):
    assert printed_link() in operator.run("migrate").data


def test_only_the_chosen_plans_and_meters_are_offered(link, client):
    client.post(link, FORM | {"families": ["owox"]})
    assert [meter.code for meter in Meter.objects.offered()] == ["pipelines", "pipeline_users"]
    assert [plan.code for plan in Plan.objects.offered()] == [
        "marketing-data",
        "reports-attribution",
        "custom",
    ]
    assert "Growth Plan" not in client.get("/operations/plans/").text
    client.post("/owner/settings/", {"name": "Nimbus", "families": ["airbridge"]})
    assert "Growth Plan" in client.get("/operations/plans/").text


def test_what_a_contract_uses_stays_whatever_is_chosen(link, client, operator):
    operator.contracts({"plan": "growth"})
    assert client.get(link).context["form"]["families"].value() == ["airbridge", "airship", "owox"]
    client.post(link, FORM)
    assert [meter.code for meter in Meter.objects.offered()] == ["mau"]
    assert "Growth Plan" in client.get("/operations/plans/").text
    assert "ABR-000001" in client.get("/sales/orgs/acme/contracts/new/").text


def test_a_contract_needs_something_to_sell(link, client, acme):
    client.post(link, FORM)
    reply = client.get("/sales/orgs/acme/contracts/new/", follow=True)
    assert "There is nothing to sell yet" in reply.text
