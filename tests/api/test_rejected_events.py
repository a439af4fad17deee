"""Segment's bad events are all counted, and a few are kept."""

from importlib import import_module

from django.apps import apps
from django.utils import timezone

from accounts.models import App
from tests.helpers import parse_csv
from usage.models import RejectedEvent, RejectedEventCount


def send_bad(client, count):
    reply = client.post("/v1/batch", {"batch": ["bad"] * count}, "application/json")
    assert reply.json()["rejected"] == count


def totals_shown(as_):
    context = as_("operations").get("/operations/imports/").context
    return context["rejected_event_count"], [row["total"] for row in context["rejected_by_key"]]


def test_each_key_has_a_count_and_a_bounded_sample(with_key, app_key, public_key, as_):
    send_bad(with_key(app_key), 2)
    for _ in range(7):
        send_bad(with_key(public_key), 150)
    assert totals_shown(as_) == (1052, [1050, 2])
    rows = parse_csv(as_("operations").get("/operations/imports/rejected-events.csv").text)
    assert (len(rows), sum(row["key"] == "Web" for row in rows)) == (102, 100)


def test_they_are_forgotten_after_30_days(with_key, app_key, operator, clock):
    send_bad(with_key(app_key), 2)
    clock("2025-06-16 12:00")
    send_bad(with_key(app_key), 3)
    clock("2025-07-16 16:00")
    operator.run("run_daily")
    assert (RejectedEventCount.objects.get().events, RejectedEvent.objects.count()) == (3, 3)


def test_upgrading_counts_and_samples_those_already_stored(app_key, as_):
    fields = {"app": App.objects.get(), "at": timezone.now(), "reason": "Bad.", "event": "{}"}
    RejectedEvent.objects.bulk_create(RejectedEvent(**fields) for _ in range(130))
    import_module("usage.migrations.0015_sample_rejected_events").count_and_sample(apps, None)
    assert (totals_shown(as_), RejectedEvent.objects.count()) == ((130, [130]), 100)
