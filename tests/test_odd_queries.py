"""Whatever a search box holds, the answer is a result or a refusal, and never a server error."""

import pytest
from django.db import Error, OperationalError, connection, transaction

from accounts.models import App, Organization
from common.databases.outages import is_unavailable
from common.forms import MAX_SEARCH_LENGTH
from tests.helpers import parse_csv

REFUSED = {"x" * 60_000: "max_length", "a\0b": "null_characters_not_allowed"}
# The first grows most when its case is folded. The others mean something in a pattern.
FINDS_NOTHING = ("ΐ" * MAX_SEARCH_LENGTH, "9" * MAX_SEARCH_LENGTH, "%", "_", "\\", ".*", "(", "'")


@pytest.fixture
def _something_to_find(people, operator):
    Organization.objects.filter(slug="acme").update(billing_name="Éclair + Fils")
    operator.contracts({"fee": 1, "invoice_from": "2025-06-01"})
    operator.load("time,event,device\n2025-03-05,open,d")
    operator.run("run_daily")


@pytest.mark.usefixtures("_something_to_find")
def test_every_search_box_refuses_what_it_cannot_search_for(as_):
    client = as_("sales")
    events = f"/operations/orgs/acme/apps/{App.objects.get().pk}/"
    for text, code in REFUSED.items():
        for page in ("/sales/", "/sales/invoices/", events):
            assert client.get(page, {"q": text}).context["form"].has_error("q", code)
        for download in ("/sales/portfolio.csv", "/sales/invoices.csv", "/sales/invoices.zip"):
            assert client.get(download, {"q": text}).status_code == 400


@pytest.mark.usefixtures("_something_to_find")
def test_a_search_is_taken_as_plain_text(as_):
    client = as_("sales")
    for page in ("/sales/", "/sales/invoices/"):
        for text in FINDS_NOTHING:
            context = client.get(page, {"q": text}).context
            assert (len(context["page"]), context["form"].errors) == (0, {})
    assert len(client.get("/sales/invoices/", {"q": "éCLAIR + f"}).context["page"]) == 1


@pytest.mark.usefixtures("_something_to_find")
def test_no_contracts_belong_to_an_impossible_organization(as_):
    for slug in REFUSED:
        assert parse_csv(as_("sales").get("/sales/contracts.csv", {"org": slug}).text) == []


def error_of(sql):
    with pytest.raises(Error) as raised, transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(sql)
    return raised.value


@pytest.mark.django_db
def test_a_faulty_query_is_not_taken_for_an_outage():
    too_many_columns = error_of("SELECT " + ", ".join(["1"] * 40_000))
    assert isinstance(too_many_columns, OperationalError)
    assert not is_unavailable(too_many_columns)
    assert not is_unavailable(error_of("SELECT nothing FROM nowhere"))


@pytest.mark.django_db(transaction=True)
@pytest.mark.skipif(connection.vendor != "sqlite", reason="It fills a SQLite file.")
def test_a_full_database_is_an_outage_even_if_the_rollback_then_fails():
    def overfill():
        with transaction.atomic(), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("CREATE TABLE filler (content)")
            cursor.execute("PRAGMA max_page_count = 1")
            cursor.execute("INSERT INTO filler VALUES (zeroblob(50000000))")

    with pytest.raises(OperationalError) as raised:
        overfill()
    connection.close()  # The limit is this connection's.
    assert is_unavailable(raised.value)
