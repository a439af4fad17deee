import json

import pytest
from django.test import Client

from accounts.models import ApiKey, App
from api import refused_requests
from common.databases.workspace import open_small_workspace
from plans.models import Meter
from tests.helpers import parse_csv, stored_path
from tests.messages import says
from tests.pages import read
from usage.explaining import event_search
from usage.models import EventFile, RefusedRequest

HEADER = "id,time,event,device,user,items\n"


@pytest.fixture
def page(operator, people):
    Meter.objects.create(code="calls", name="Calls", kind="sum", filters=[{"event": ["call"]}])
    operator.contracts({"start": "2025-01-03"}, {"start": "2025-01-03", "meter": "calls"})
    operator.load(f"""{HEADER}a,2025-01-31 10:00,call,d1,,<b>
b,2025-01-30 10:00,cal,,,
c,2025-01-02 10:00,call,d1,,
,2025-01-29 10:00,open,,u1,""")
    operator.load(f"{HEADER}a,2025-01-31 10:00,call,d1,,<b>\n,2025-01-29 10:00,open,,u1,")
    operator.load(f"{HEADER}a,2025-02-01 10:00,call,d1,,")
    return f"/operations/orgs/acme/apps/{App.objects.get().pk}/"


@pytest.fixture
def send(operator, acme):
    refused_requests._writes_left.cache_clear()
    token = operator.run("create_key --org acme --app shop").data.strip()
    client = Client(headers={"Authorization": f"Bearer {token}"})
    event = {"specversion": "1.0", "source": "web", "id": "e1", "type": "call"}
    return lambda **more: client.post(
        "/api/v1/events", json.dumps(event | more), "application/json"
    )


def found(client, page, query):
    rows = parse_csv(client.get(f"{page}?format=csv&{query}").content.decode())
    return [(row["event"], row["duplicate"], row["counted_by"]) for row in rows]


def test_each_event_says_whether_it_counts(page, as_):
    assert found(as_("operations"), page, "month=2025-01") == [
        ("call", "no", "mau calls"),
        ("call", "yes", ""),
        ("cal", "no", ""),
        ("open", "no", "mau"),
        ("open", "yes", ""),
        ("call", "no", ""),  # Before the contract.
    ]
    assert found(as_("operations"), page, "") == [("call", "yes", "")]


@pytest.mark.parametrize(
    ("text", "count"), [("b", 1), ("d1", 3), ("u1", 2), ("CALL", 3), ("d", 0), ("' OR 1 --", 0)]
)
def test_searching(text, count, page, as_):
    assert len(found(as_("sales"), page, f"month=2025-01&q={text}")) == count


def test_a_misspelt_name_shows_and_text_stays_text(page, as_):
    reply = as_("operations").get(f"{page}?month=2025-01")
    assert reply.context["result"].uncounted_names == [("cal", 1)]
    assert "items: &lt;b&gt;" in reply.text
    assert ["Jun 15, 2025", "12:00 UTC", "0"] in read(reply).figures("p")


def test_an_app_is_not_reached_through_another_organization(page, as_):
    assert as_("operations").get(page.replace("acme", "globex")).status_code == 404


def test_explain_links_here_for_staff_alone(page, as_):
    explain = "/orgs/acme/usage/explain/?contract=C-1&meter=mau&period=2025-01-03"
    assert f"{page}?month=2025-01" in as_("sales").get(explain).text
    assert page not in as_("admin").get(explain).text


def test_a_search_is_bounded(page, as_, monkeypatch):
    client = as_("operations")
    monkeypatch.setattr("operations.views.events.MAX_EVENTS_IN_CSV", 2)
    assert len(found(client, page, "month=2025-01")) == 2
    with event_search.SEARCH_SLOTS, event_search.SEARCH_SLOTS:
        assert says(client.get(page), "event_search_busy")
    for limit in ("MAX_SECONDS", "MAX_MEMORY_MB"):
        with monkeypatch.context() as patch:
            patch.setattr(event_search, limit, 0)
            assert says(client.get(page), "event_search_too_large")
    stored_path(EventFile.objects.last()).unlink()
    assert says(client.get(page), "stored_file_missing")


def test_a_small_workspace_stops_an_endless_query():
    with open_small_workspace(50, 0.1) as workspace, pytest.raises(Exception, match="INTERRUPT"):
        workspace.run("SELECT max(hash(range)) FROM range(1000000000000)")


def test_a_cloud_event_is_found_by_its_own_id(send, as_, operator):
    send()
    operator.run("run_daily")
    page = f"/operations/orgs/acme/apps/{App.objects.get().pk}/"
    assert len(found(as_("operations"), page, "q=e1")) == 1


def test_refused_requests_are_listed_with_their_reason(send, as_, operator, clock):
    send(time="soon")
    send(time="soon")
    assert ApiKey.objects.get().first_usage_at is None
    ApiKey.objects.update(revoked_at="2025-06-15T00:00:00Z")
    send()
    page = as_("operations").get(f"/operations/orgs/acme/apps/{App.objects.get().pk}/").text
    assert says(page, "event_time_unreadable", value="soon")
    assert ["2"] in read(page).figures("td small")
    assert "has been revoked" in page
    clock("2025-07-16 12:00")
    operator.run("run_daily")
    assert not RefusedRequest.objects.exists()


def test_refused_requests_are_bounded(send, clock):
    for minute in range(3):
        clock(f"2025-06-15 12:0{minute}")
        for number in range(25):
            send(time=f"soon {minute} {number}")
        assert RefusedRequest.objects.count() == min(20 * (minute + 1), 50)
