"""The Events page's filters, order and pages, and the links that lead to it."""

import pytest

from accounts.models import App
from tests.helpers import parse_csv
from usage.explaining import event_search
from usage.models import UsageImport

HEADER = "id,time,event,device,quantity\n"


@pytest.fixture
def page(operator, people):
    operator.contracts()
    operator.load(
        f"{HEADER}a,2025-01-04 23:59:59,open,a,10\nb,2025-01-05 00:00,open,b,9.5\n"
        "c,2025-01-05 23:59:59,open,c,9.25\nd,2025-01-06 00:00,open,d,100"
    )
    operator.load(f"{HEADER}a,2025-01-05 12:00,open,a,2\nf,2025-02-01 00:00,open,f,1")
    return f"/operations/orgs/acme/apps/{App.objects.get().pk}/"


def found(client, page, query):
    """The events' ids, in capitals for a duplicate. The page and its CSV must agree."""
    events = client.get(f"{page}?{query}").context["result"].events
    shown = "".join(each.id.upper() if each.is_duplicate else each.id for each in events)
    rows = parse_csv(client.get(f"{page}?{query}&format=csv").text)
    assert "".join(r["id"].upper() if r["duplicate"] == "yes" else r["id"] for r in rows) == shown
    return shown


def test_filters_and_orders(page, as_):
    first, second = UsageImport.objects.order_by("pk").values_list("pk", flat=True)
    expected = {
        "month=2025-01&sort=time": "abAcd",
        "month=2025-01&sort=-quantity": "dabcA",
        "month=2025-01&sort=quantity": "Acbad",
        "month=2025-01&day=5": "cAb",
        "month=2025-01&day=5&q=a": "A",
        f"month=2025-01&import={second}": "A",
        f"import={first}&day=5": "cb",  # Without a month, it is the import's latest.
        f"import={second + 1}": "",
    }
    assert {query: found(as_("sales"), page, query) for query in expected} == expected


def test_pages_hold_each_event_once_though_all_tie(operator, as_, monkeypatch):
    monkeypatch.setattr(event_search, "EVENTS_PER_PAGE", 3)
    monkeypatch.setattr("operations.views.events.EVENTS_PER_PAGE", 3)
    operator.contracts()
    operator.load(HEADER + "".join(f"{name},2025-01-05,open,d,1\n" for name in "abcdefg"))
    client = as_("operations")
    url = f"/operations/orgs/acme/apps/{App.objects.get().pk}/?sort=-quantity&page="
    pages = [client.get(f"{url}{number}").context["result"] for number in ("x", 2, 10**30)]
    ids = [event.id for each in pages for event in each.events]
    assert (sorted(ids), pages[0].page.paginator.count) == (list("abcdefg"), 7)
    assert [row["id"] for row in parse_csv(client.get(f"{url}2&format=csv").text)] == ids[3:]


def test_a_bad_filter_is_refused(page, as_):
    client = as_("sales")
    for query, field, code in [
        ("month=2025-02&day=30", "day", "no_such_day"),
        ("day=32", "day", "invalid_choice"),
        (f"import={10**30}", "import", "max_value"),
        ("sort=id", "sort", "invalid_choice"),
    ]:
        assert client.get(f"{page}?{query}").context["form"].has_error(field, code)
        assert client.get(f"{page}?{query}&format=csv").status_code == 400


def test_explains_days_name_the_apps_that_added_most_for_staff_alone(page, operator, as_):
    operator.load(f"{HEADER}x,2025-01-06,open,x,1\ny,2025-01-06,open,y,1", "--app web")
    operator.totals({"2025-01": 31}, app="without-events")
    explain = "/orgs/acme/usage/explain/?contract=C-1&meter=mau&period=2025-01-01"
    days = as_("sales").get(explain).context["event_days"]
    listed = [(day.usage, [(app.name, usage) for app, usage in day.apps]) for day in days[4:6]]
    assert listed == [(3, [("shop", 2)]), (4, [("web", 2), ("shop", 1)])]
    assert "/operations/" not in as_("admin").get(explain).text


def test_a_day_that_came_from_totals_leads_to_no_apps_events(as_, operator):
    operator.contracts({"contract_id": "T-1", "organization": "totals", "meter": "data_points"})
    operator.load("time,event\n2025-03-01,open", "--app new", org="totals")
    operator.totals({"2025-03": 310}, "data_points", "old", org="totals")
    query = "contract=T-1&meter=data_points&period=2025-03-01"
    days = as_("operations").get(f"/orgs/totals/usage/explain/?{query}").context["event_days"]
    found = [(day.usage, [(app.name, usage) for app, usage in day.apps]) for day in days[:2]]
    assert found == [(11, [("new", 1)]), (10, [])]
