"""Mail and webhooks that fail, against a real mail server and a real receiver."""

import socket

import pytest
from django.utils import timezone

from alerts.models import AlertSettings
from alerts.raising import raise_test_alert
from common.models import VendorSettings, WebhookEvent
from common.sending import webhooks
from common.sending.deliveries import deliver_due, delivery_models
from common.sending.vendor_webhook import record_webhook_events
from operations.monitoring.health import DELIVERIES
from tests.pages import read

STATUS = "/operations/status/"


@pytest.fixture
def receiver(operator, webhook_server):
    VendorSettings(
        pk=1, webhook_url=webhook_server.url, webhook_secret=webhooks.new_secret()
    ).save()
    return webhook_server


def post_events(count=1):
    record_webhook_events([("test", {"text": "Hello"})] * count)
    deliver_due()


def unwell(client):
    verdicts = client.get("/healthz").json()
    parts = ("mail", "webhook", "customer_webhooks")
    return {part: verdicts[part] for part in parts if verdicts[part] != "ok"}


def test_status_has_a_backlog_for_every_kind_of_delivery():
    assert {model for *_, model in DELIVERIES} == set(delivery_models())


def test_refused_mail_fails_the_site_until_it_is_sent(as_, acme, smtp_inbox):
    smtp_inbox.refusal = "451 Secret queue is full"
    raise_test_alert(AlertSettings.for_organization(acme), timezone.now())
    deliver_due()
    client = as_("operations")
    assert unwell(client) == {"mail": "failing"}
    (failing,) = client.get(STATUS).context["health"].failing_deliveries
    assert failing.count == 2
    assert "Secret" not in failing.error

    smtp_inbox.refusal = ""
    client.post(STATUS, {"action": "retry-deliveries"})
    deliver_due()
    assert (len(smtp_inbox), unwell(client)) == (2, {})


def test_trying_again_by_hand_uses_up_no_try(as_, receiver):
    receiver.statuses += [500] * 12
    post_events()
    client = as_("operations")
    for _ in range(11):
        client.post(STATUS, {"action": "retry-deliveries"})
        deliver_due()
    assert (len(receiver.requests), WebhookEvent.objects.get().tries) == (12, 1)
    assert unwell(client) == {"webhook": "failing"}


def test_trying_again_by_hand_ends_a_pause_and_a_410_ends_all_that_waits(as_, receiver):
    receiver.statuses += [503, 410]
    receiver.headers["Retry-After"] = "3600"
    post_events(3)
    as_("operations").post(STATUS, {"action": "retry-deliveries"})
    deliver_due()
    assert (len(receiver.requests), WebhookEvent.objects.given_up().count()) == (2, 3)


def test_a_delivery_that_a_pause_put_off_can_be_tried_by_hand_again(as_, receiver):
    receiver.statuses += [500, 500, 429]
    post_events(2)
    client = as_("operations")
    for _ in range(2):
        assert client.post(STATUS, {"action": "retry-deliveries"}).status_code == 302
        deliver_due()
    assert WebhookEvent.objects.exclude(sent_at=None).count() == 2


def test_a_customers_webhook_is_told_apart_from_the_vendors(as_, acme, receiver):
    alert_settings = AlertSettings.objects.create(
        organization=acme, webhook_url=receiver.url, webhook_secret=webhooks.new_secret()
    )
    receiver.statuses += [500]
    raise_test_alert(alert_settings, timezone.now())
    deliver_due()
    assert unwell(as_("operations")) == {"customer_webhooks": "failing"}
    assert "The webhook of Acme" in as_("operations").get(STATUS).text


@pytest.mark.parametrize(
    ("status", "retry_after", "too_early", "in_time"),
    [
        (503, "7200", "2025-06-15 13:59", "2025-06-15 14:01"),
        (429, "Sun, 15 Jun 2025 15:00:00 GMT", "2025-06-15 14:59", "2025-06-15 15:01"),
        (503, "43200", "2025-06-15 23:59", "2025-06-16 00:01"),
        (429, "9" * 400, "2025-06-16 11:59", "2025-06-16 12:01"),
        (429, "soon", "2025-06-15 12:00:50", "2025-06-15 12:02"),
        (502, "0", "2025-06-15 12:00:50", "2025-06-15 12:02"),
    ],
    ids=["seconds", "date", "half a day", "for ever", "unreadable", "overloaded"],
)
def test_a_busy_receiver_is_sent_nothing_for_as_long_as_it_asks(
    status, retry_after, too_early, in_time, receiver, clock
):
    receiver.statuses += [status]
    receiver.headers["Retry-After"] = retry_after
    post_events(3)
    clock(too_early)
    post_events()
    assert len(receiver.requests) == 1
    clock(in_time)
    deliver_due()
    assert WebhookEvent.objects.exclude(sent_at=None).count() == 4


def test_a_receiver_that_does_not_answer_holds_up_one_delivery(receiver, monkeypatch):
    assert 15 <= webhooks.TIMEOUT_SECONDS <= 30
    monkeypatch.setattr(webhooks, "TIMEOUT_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        VendorSettings.objects.update(webhook_url=f"http://127.0.0.1:{silent.getsockname()[1]}/")
        post_events(3)
    assert [event.tries for event in WebhookEvent.objects.all()] == [1, 0, 0]


def test_410_turns_the_vendors_webhook_off_until_it_is_tested(as_, receiver, clock):
    receiver.statuses += [410]
    post_events(2)
    clock("2025-06-16 12:00")
    post_events()
    assert (len(receiver.requests), WebhookEvent.objects.given_up().count()) == (1, 3)
    client = as_("owner")
    assert unwell(client) == {"webhook": "off"}

    form = {"name": "Vendor", "payment_days": 30, "webhook_url": receiver.url}
    assert client.post("/owner/settings/", form).status_code == 302
    assert unwell(client) == {"webhook": "off"}
    client.post("/owner/settings/", form | {"action": "test-webhook"})
    deliver_due()
    assert (len(receiver.requests), unwell(client)) == (2, {})


def test_410_turns_a_customers_webhook_off_until_it_has_a_new_address(as_, acme, webhook_server):
    page, client = "/orgs/acme/alerts/", as_("admin")
    webhook_server.statuses += [410]
    client.post(page, {"webhook_url": webhook_server.url, "action": "test"})
    raise_test_alert(AlertSettings.objects.get(), timezone.now())
    deliver_due()
    assert len(webhook_server.requests) == 1
    assert read(client.get(page)).figures(".notice.warning") == [["410", "Jun 15, 2025"]]

    client.post(page, {"webhook_url": f"{webhook_server.url}/new"})
    raise_test_alert(AlertSettings.objects.get(), timezone.now())
    deliver_due()
    assert len(webhook_server.requests) == 2


def test_the_test_mail_gives_the_servers_reply_and_no_exception(as_, smtp_inbox):
    smtp_inbox.refusal = "554 Sender is not verified"
    (message,) = as_("owner").post("/owner/settings/test-mail/", follow=True).context["messages"]
    assert " 554 Sender is not verified. " in str(message)
    assert unwell(as_("owner")) == {"mail": "failing"}
    smtp_inbox.refusal = ""
    assert as_("owner").post("/owner/settings/test-mail/").status_code == 302
    assert unwell(as_("owner")) == {}
