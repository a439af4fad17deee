import email
import email.policy
import json
import socket
import ssl
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from ipaddress import ip_network
from threading import Thread

import pytest
import trustme
from aiosmtpd.controller import Controller
from django.utils import timezone
from standardwebhooks import Webhook

from alerts import delivering, webhooks
from alerts.models import Alert, AlertSettings, Delivery
from alerts.raising import raise_alerts, raise_test_alert
from common.errors import Refusal
from tests.helpers import at_once
from tests.processes import free_port

PAGE = "/orgs/acme/alerts/"
FORM = {"thresholds": "80, 100%", "to_admins": "on"}


@pytest.fixture(autouse=True)
def _contract(people, operator):
    operator.contracts({"limit": 100})


@pytest.fixture
def smtp_inbox(settings):
    received = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Handler(), hostname="127.0.0.1", port=free_port())
    server.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = server.hostname, server.port
    yield received
    server.stop()


@pytest.fixture
def receiver(settings, as_):
    """A webhook on loopback, which answers with each of `statuses` in turn, then 200."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.requests.append(
                (dict(self.headers), self.rfile.read(int(self.headers["Content-Length"])))
            )
            self.send_response(server.statuses.pop(0) if server.statuses else 200)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.statuses = [], []
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        settings.WEBHOOK_ALLOWED_NETWORKS = [ip_network("127.0.0.1/32")]
        server.form = FORM | {"webhook_url": f"http://127.0.0.1:{server.server_port}/hook"}
        as_("admin").post(PAGE, server.form)
        yield server
        server.shutdown()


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
    assert "Redirects are not followed" in as_("admin").get(PAGE).text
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
    body = json.loads(
        webhooks.request_body(Delivery.objects.first().alert, "https://hooks.slack.com/services/x")
    )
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
    with pytest.raises(Refusal, match="not a public address"):
        webhooks.resolve_allowed_address("https://hook.example/")


def test_the_address_is_checked_again_when_sending(receiver, operator, settings):
    settings.WEBHOOK_ALLOWED_NETWORKS = []
    run_at(operator, 85)
    assert receiver.requests == []
    assert "not a public address" in Delivery.objects.get(email="").error


def test_a_crash_in_mid_send_loses_nothing(operator, monkeypatch, clock, mailoutbox):
    with monkeypatch.context() as patch:
        patch.setattr(delivering.mail, "send", lambda *_, **__: sys.exit())
        with pytest.raises(SystemExit):
            run_at(operator, 85)
    clock("2025-06-15 12:02")
    operator.run("run_daily")
    assert (Alert.objects.count(), len(mailoutbox)) == (1, 2)


@pytest.mark.django_db(transaction=True)
def test_repeated_tasks_record_and_send_once(acme, operator, mailoutbox):
    operator.totals({"2025-06": 85})
    at_once(*[lambda: raise_alerts(acme, timezone.now())] * 3)
    at_once(*[delivering.deliver_due] * 3)
    assert (Alert.objects.count(), len(mailoutbox)) == (1, 2)


def test_the_highest_threshold_is_sent_and_a_raised_limit_sets_it_again(operator, mailoutbox, as_):
    run_at(operator, 120)
    assert [mail.subject for mail in mailoutbox] == ["Acme is over its MAU limit"] * 2
    assert "A higher threshold was reached" in as_("admin").get(PAGE).text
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
    delivering.deliver_due()
    assert (len(receiver.requests), bool(Delivery.objects.get().sent_at)) == (arrives, arrives)
