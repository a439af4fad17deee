"""A public key only adds events. The clock stands at noon on 15 June 2025."""

import pytest

from accounts.models import ApiKey
from api import refused_requests
from usage.models import InboxBatch, RefusedRequest, RejectedEvent, ReportedFigure

EVENTS, JSON = "/api/v1/events", "application/json"
ORIGIN = {"Origin": "https://shop.example"}


def event(own_id="1", name="open", time="2025-01-05T10:00:00Z", **data):
    attributes = {"specversion": "1.0", "source": "web", "id": own_id, "type": name}
    return attributes | {"time": time, "data": data}


def counted(operator, meter="data_points"):
    operator.run("run_daily")
    return operator.usage(meter)


def test_it_adds_events_from_another_origin(with_key, public_key, client, operator):
    assert client.options(EVENTS, headers=ORIGIN)["Access-Control-Allow-Origin"] == "*"
    assert client.get(f"/v1/projects/{public_key}/settings").status_code == 200
    reply = with_key(public_key).post(EVENTS, [event(quantity=5)], JSON, headers=ORIGIN)
    assert (reply.status_code, reply["Access-Control-Allow-Origin"]) == (204, "*")
    client.post("/v1/t", {"writeKey": public_key, "event": "Played"}, JSON, headers=ORIGIN)
    assert counted(operator) == {"2025-01-01": 5, "2025-06-01": 1}
    assert not ApiKey.objects.exclude(used_by_browser_at=None).exists()


def test_it_sends_no_totals_and_reads_nothing(with_key, public_key):
    public = with_key(public_key)
    totals = [{"meter": meter, "month": "2025-01", "quantity": 0} for meter in ("mau", "unknown")]
    replies = [public.post("/api/v1/totals", total, JSON) for total in totals]
    assert {(reply.status_code, reply.text) for reply in replies} == {(403, replies[0].text)}
    assert not ReportedFigure.objects.exists()

    paths = [
        f"/api/v1/organizations/{slug}/{path}"
        for slug in ("acme", "unknown")
        for path in ("usage", "contracts", "contracts/C-1", "invoices", "forecasts", "entitlements")
    ]
    replies = [public.get(path) for path in ("/api/v1/organizations", *paths)]
    assert {reply.status_code for reply in replies} == {403}


def test_only_operations_learn_why_it_was_refused(with_key, public_key):
    refused_requests._writes_left.cache_clear()
    bad = (event(app="other"), event(time="soon"))
    replies = [with_key(public_key).post(EVENTS, each, JSON) for each in bad]
    assert {(reply.status_code, reply.text) for reply in replies} == {(400, replies[0].text)}
    assert "shop" not in replies[0].text
    assert RefusedRequest.objects.filter(reason__contains="shop").count() == 1


@pytest.mark.parametrize("first_key", ["app_key", "public_key"])
def test_a_copy_cannot_replace_a_counted_event(first_key, request, with_key, public_key, operator):
    counted_event = event(time="2025-02-02T10:00:00Z", quantity=500)
    with_key(request.getfixturevalue(first_key)).post(EVENTS, counted_event, JSON)
    smaller = event(time="2025-02-02T09:00:00Z", quantity=0)
    earlier = event(time="2025-01-31T10:00:00Z", quantity=500)
    with_key(public_key).post(EVENTS, [smaller, earlier], JSON)
    assert counted(operator) == {"2025-01-01": 500, "2025-02-01": 500}


def test_a_retry_counts_once(with_key, public_key, operator, clock):
    public = with_key(public_key)
    slow = {"messageId": "m", "event": "Played", "timestamp": "2025-05-05T12:00:00Z"}
    public.post(EVENTS, [event(), event("2", time=None)], JSON)
    public.post("/v1/t", slow | {"sentAt": "2025-05-05T12:00:01Z"}, JSON)
    clock("2025-06-16 12:00")
    public.post(EVENTS, [event(), event("2", time=None)], JSON)
    retry = {"sentAt": "2025-05-06T11:59:58Z", "_metadata": {"retryCount": 2}}
    public.post("/v1/t", slow | retry, JSON)
    assert counted(operator) == {"2025-01-01": 1, "2025-06-01": 2}


def test_it_cannot_merge_the_people_of_a_final_month(with_key, app_key, public_key, operator):
    june = "2025-06-05T10:00:00Z"
    times = ("2025-01-05T10:00:00Z", june)
    people = [event(user + time, time=time, user=user) for user in "abc" for time in times]
    with_key(app_key).post(EVENTS, people, JSON)
    assert counted(operator, "mau") == {"2025-01-01": 3, "2025-06-01": 3}
    on_one_device = [each | {"data": each["data"] | {"device": "d"}} for each in people]
    with_key(public_key).post(EVENTS, on_one_device, JSON)
    assert counted(operator, "mau") == {"2025-01-01": 4, "2025-06-01": 1}


def test_it_cannot_end_an_address_up_to_the_last_final_month(with_key, public_key, operator):
    operator.run("run_daily")
    public = with_key(public_key)
    for time in ("2024-12-05T10:00:00Z", "2025-01-05T10:00:00Z"):
        assert public.post(EVENTS, event("1", "Uninstall", time), JSON).status_code == 400
        public.post("/v1/t", {"event": "Application Uninstalled", "timestamp": time}, JSON)
    assert (RejectedEvent.objects.count(), InboxBatch.objects.count()) == (2, 0)
    assert public.post(EVENTS, event("1", "uninstall", None), JSON).status_code == 204


@pytest.mark.parametrize(
    ("headers", "is_flagged"),
    [
        (ORIGIN, True),
        ({"User-Agent": "analytics-kotlin/1.19.0"}, True),
        ({"User-Agent": "Shop/3 CFNetwork/1494.0.7 Darwin/23.4.0"}, True),
        ({"User-Agent": "analytics-python/2.4.0"}, False),
        ({"Origin": "http://testserver"}, False),
    ],
)
def test_an_ingest_key_in_a_browser_or_phone_is_flagged(headers, is_flagged, with_key, app_key):
    assert with_key(app_key).post(EVENTS, event(), JSON, headers=headers).status_code == 204
    assert bool(ApiKey.objects.get().used_by_browser_at) == is_flagged


def test_fetching_the_settings_flags_a_key_once(client, app_key, django_assert_num_queries):
    client.get(f"/v1/projects/{app_key}/settings")
    assert ApiKey.objects.get().used_by_browser_at
    with django_assert_num_queries(1):
        client.get(f"/v1/projects/{app_key}/settings")
