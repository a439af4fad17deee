import json
import socket
import ssl
import sys
from ipaddress import ip_network

import pytest
import trustme
from django.utils import timezone
from standardwebhooks import Webhook

from accounts.members import set_role
from accounts.models import User
from alerts.deciding import OUTRANKED
from alerts.models import Alert, AlertSettings, Delivery
from alerts.raising import raise_alerts, raise_test_alert
from alerts.tasks import check_alerts
from common.sending import deliveries, mail, webhooks
from tests.helpers import at_once, parse_csv
from tests.messages import refused, says
from tests.pages import figures, read
from usage.models import LastUpdate

PAGE = "/orgs/acme/alerts/"
FORM = {"thresholds": "80, 100%", "to_admins": "on"}


@pytest.fixture(autouse=True)
def _contract(people, operator):
    User.objects.update(wants_daily_mail=False)
    operator.contracts({"limit": 100})


@pytest.fixture
def receiver(webhook_server, as_):
    webhook_server.form = FORM | {"webhook_url": webhook_server.url}
    as_("admin").post(PAGE, webhook_server.form)
    return webhook_server


def run_at(operator, usage):
    operator.totals({"2025-06": usage}, app="<Shop>")
    operator.run("run_daily")


def test_each_threshold_reaches_a_real_mail_server_once(smtp_inbox, operator):
    for usage in (79, 80, 90, 10, 101, 150):
        run_at(operator, usage)
    subjects = ("Acme has reached 80% of its MAU limit", "Acme is over its MAU limit")
    assert [(m["Subject"], m["To"]) for m in smtp_inbox] == [
        (subject, f"{role}@example.com") for subject in subjects for role in ("admin", "manager")
    ]
    text, html = (smtp_inbox[2].get_body([kind]).get_content() for kind in ("plain", "html"))
    assert "<Shop> (+101)" in text
    assert "&lt;Shop&gt; (+101)" in html
    assert "/orgs/acme/usage/?meter=mau" in text


def test_the_forecast_alerts_once_when_it_first_passes_the_limit(operator, mailoutbox):
    operator.totals({f"2025-0{month}": 90 for month in range(1, 6)})
    for usage in (20, 70, 71):
        run_at(operator, usage)
    assert [mail.subject.partition(" Jun ")[0] for mail in mailoutbox] == [
        "Acme is expected to pass its MAU limit around"
    ] * 2


@pytest.mark.parametrize("bucket", ["month", "year"])
def test_closed_buckets_and_loaded_history_send_nothing(bucket, operator, mailoutbox):
    operator.contracts({"limit": 100, "bucket": bucket})
    operator.totals({"2025-04": 500})
    operator.run("run_daily")
    run_at(operator, 1)
    assert mailoutbox == []


def test_late_data_that_takes_a_running_year_over_is_news(operator, mailoutbox):
    operator.contracts({"limit": 100, "bucket": "year"})
    for usage in (5, 500):
        operator.totals({"2025-04": usage})
        operator.run("run_daily")
    assert mailoutbox[-1].subject == "Acme is over its MAU limit"


def test_a_webhook_is_signed_retried_with_backoff_and_follows_no_redirect(
    receiver, operator, clock, as_
):
    receiver.statuses += [307, 500]
    run_at(operator, 85)
    assert says(as_("admin").get(PAGE), "webhook_redirected")
    for time, requests in (("12:00", 1), ("12:02", 2), ("12:06", 2), ("12:08", 3)):
        clock(f"2025-06-15 {time}")
        operator.run("run_daily")
        assert len(receiver.requests) == requests
    assert len({headers["webhook-id"] for headers, _ in receiver.requests}) == 1
    headers, body = receiver.requests[-1]
    payload = Webhook(AlertSettings.objects.get().webhook_secret).verify(body, headers)
    assert (payload["type"], payload["data"]["used"]) == ("usage.threshold", 85)
    assert not Delivery.objects.filter(sent_at=None).exists()


def test_the_test_button(receiver, as_, operator, mailoutbox):
    as_("admin").post(PAGE, receiver.form | {"others": "cfo@example.com", "action": "test"})
    operator.run("run_daily")
    assert [mail.to for mail in mailoutbox] == [["admin@example.com"], ["cfo@example.com"]]
    assert json.loads(receiver.requests[0][1])["type"] == "usage.test"


def test_slack_gets_text_in_which_names_stay_text(operator):
    run_at(operator, 85)
    alert, url = Alert.objects.get(), "https://hooks.slack.com/services/x"
    body = json.loads(webhooks.request_body(url, "", alert.created_at, alert.event_data))
    assert list(body) == ["text"]
    assert "&lt;Shop&gt;" in body["text"]


def resolving_to(monkeypatch, *addresses):
    """Nothing is looked up, and nothing is connected to."""
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda *_, **__: [(0, 0, 0, "", (a, 0)) for a in addresses]
    )


@pytest.mark.parametrize(
    "address",
    [
        "127.0.0.1",
        "10.0.0.1",
        "169.254.1.1",
        "100.64.0.1",
        "0.0.0.0",
        "224.0.0.1",
        "::1",
        "fd00::1",
        "::ffff:10.0.0.1",
        "64:ff9b::a00:1",
        "2002:a00:1::",
    ],
)
def test_a_name_with_any_private_address_is_refused(address, monkeypatch):
    resolving_to(monkeypatch, "93.184.216.34")
    assert webhooks.resolve_allowed_address("https://hook.example/") == "93.184.216.34"
    resolving_to(monkeypatch, "93.184.216.34", address)
    with refused("webhook_not_public"):
        webhooks.resolve_allowed_address("https://hook.example/")


def test_the_address_is_checked_again_when_sending(receiver, operator, settings):
    settings.WEBHOOK_ALLOWED_NETWORKS = []
    run_at(operator, 85)
    assert receiver.requests == []
    assert says(Delivery.objects.get(email="").error, "webhook_not_public")


def test_a_crash_in_mid_send_loses_nothing(operator, monkeypatch, clock, mailoutbox):
    with monkeypatch.context() as patch:
        patch.setattr(mail, "send", lambda *_, **__: sys.exit())
        with pytest.raises(SystemExit):
            run_at(operator, 85)
    clock("2025-06-15 12:02")
    operator.run("run_daily")
    assert (Alert.objects.count(), len(mailoutbox)) == (1, 2)


@pytest.mark.django_db(transaction=True)
def test_repeated_tasks_record_and_send_once(acme, operator, mailoutbox):
    operator.totals({"2025-06": 85})
    at_once(*[lambda: raise_alerts(acme, timezone.now())] * 3)
    at_once(*[deliveries.deliver_due] * 3)
    assert (Alert.objects.count(), len(mailoutbox)) == (1, 2)


def test_the_highest_threshold_is_sent_and_a_raised_limit_sets_it_again(operator, mailoutbox, as_):
    run_at(operator, 120)
    assert [mail.subject for mail in mailoutbox] == ["Acme is over its MAU limit"] * 2
    assert OUTRANKED in as_("admin").get(PAGE).text
    for limit, usage, mails in ((110, 125, 2), (200, 125, 2), (200, 201, 4), (200, 300, 4)):
        operator.contracts({"limit": limit})
        run_at(operator, usage)
        assert len(mailoutbox) == mails


@pytest.mark.parametrize(
    ("name", "is_trusted", "arrives"),
    [("localhost", True, True), ("localhost", False, False), ("other.example.com", True, False)],
)
def test_an_https_webhook_needs_a_valid_certificate(
    name, is_trusted, arrives, receiver, as_, settings, tmp_path, monkeypatch
):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(name).configure_cert(context)
    (authority if is_trusted else trustme.CA()).cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    receiver.socket = context.wrap_socket(receiver.socket, server_side=True)
    settings.WEBHOOK_ALLOWED_NETWORKS = [ip_network("127.0.0.0/8"), ip_network("::1/128")]
    as_("admin").post(
        PAGE, {"thresholds": "80", "webhook_url": f"https://localhost:{receiver.server_port}/hook"}
    )
    raise_test_alert(AlertSettings.objects.get(), timezone.now())
    deliveries.deliver_due()
    assert (len(receiver.requests), bool(Delivery.objects.get().sent_at)) == (arrives, arrives)


def subjects(mailoutbox):
    return [each.subject for each in mailoutbox if each.to == ["admin@example.com"]]


def test_an_alert_gives_the_real_percentage(operator, mailoutbox):
    run_at(operator, 93)
    run_at(operator, 140)
    assert subjects(mailoutbox)[0] == "Acme has reached 93% of its MAU limit"
    assert ["140", "100", "Jun 2025", "140%", "40"] in map(
        figures, mailoutbox[-1].body.splitlines()
    )


@pytest.mark.parametrize(
    ("terms", "day", "count"),
    [
        ({}, "07-01", 1),
        ({"end": "2025-06-30"}, "07-01", 1),
        ({}, "07-09", 1),
        ({}, "07-10", 0),
    ],
)
def test_a_month_alerts_until_it_is_final(terms, day, count, operator, clock, mailoutbox):
    operator.contracts({"limit": 100} | terms)
    clock(f"2025-{day} 15:00")
    run_at(operator, 120)
    operator.run("run_daily")
    assert subjects(mailoutbox) == ["Acme is over its MAU limit"] * count


def test_a_renewal_in_mid_month_repeats_no_alert(operator, clock, mailoutbox):
    renewal = {"contract_id": "C-2", "limit": 100, "start": "2025-06-20"}
    operator.contracts({"limit": 100, "end": "2025-06-19"}, renewal)
    run_at(operator, 85)
    clock("2025-06-21 15:00")
    operator.run("run_daily")
    assert len(subjects(mailoutbox)) == 1


@pytest.mark.parametrize(("later_usage", "count"), [(90, 1), (50, 0)])
def test_an_alert_for_nobody_waits_for_the_first_recipient(
    later_usage, count, operator, acme, people, mailoutbox
):
    acme.memberships.all().delete()
    run_at(operator, 85)
    run_at(operator, later_usage)
    set_role(acme, people.admin, "admin")
    assert LastUpdate.objects.unchecked_for_alerts().filter(organization=acme).exists()
    for _ in range(2):
        check_alerts(acme.pk)
        deliveries.deliver_due()
    assert subjects(mailoutbox) == ["Acme has reached 90% of its MAU limit"] * count


def test_sales_see_what_a_customer_was_sent_but_not_its_secret(receiver, operator, as_):
    run_at(operator, 85)
    page = as_("sales").get(f"{PAGE}history/").text
    assert read(page).figures(".history strong") == [["85%"]]
    assert "whsec_" not in page
    rows = parse_csv(as_("sales").get(f"{PAGE}history/?format=csv").content.decode())
    assert [row["recipient"] for row in rows] == ["admin@example.com", "Webhook"]
