"""The URLs of databases, brokers and mail servers, against real servers on loopback."""

import shutil
import ssl

import pytest
import trustme
from aiosmtpd.controller import Controller
from django.core.mail import send_mail

from config import environment
from tests.helpers import CONTRACT, csv_text
from tests.processes import Site, free_port
from tests.servers import TlsRedis, running

ENQUEUE = "from operations.tasks import enqueue, sweep; print(enqueue(sweep))"


def test_a_sqlite_url_keeps_the_settings_that_locking_needs():
    database = environment.parse_database_url("sqlite:////tmp/site.sqlite3")
    assert database["OPTIONS"] == environment.sqlite_at("")["OPTIONS"]
    assert database["NAME"] == "/tmp/site.sqlite3"


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("smtps://host", (465, False, True)),
        ("smtps://host:587", (587, True, None)),
        ("smtp+tls://host:465", (465, False, True)),
        ("smtp+tls://host:587", (587, True, None)),
    ],
)
def test_each_mail_port_gets_its_kind_of_tls(url, expected):
    email = environment.parse_email_url(url)
    assert tuple(map(email.get, ("EMAIL_PORT", "EMAIL_USE_TLS", "EMAIL_USE_SSL"))) == expected


def test_smtps_delivers_over_implicit_tls(settings, tmp_path, monkeypatch):
    received = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            received.append(envelope.rcpt_tos)
            return "250 OK"

    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    server = Controller(Handler(), hostname="127.0.0.1", port=free_port(), ssl_context=context)
    server.start()
    try:
        for name, value in environment.parse_email_url(f"smtps://127.0.0.1:{server.port}").items():
            setattr(settings, name, value)
        send_mail("Subject", "Body", None, ["to@example.com"])
    finally:
        server.stop()
    assert received == [["to@example.com"]]


@pytest.mark.subprocess
def test_sentinel_is_refused_at_the_start(tmp_path):
    done = Site(tmp_path, DATABASE_URL="", REDIS_URL="sentinel://127.0.0.1:9").run(
        "worker", check=False
    )
    assert (done.returncode, "Sentinel is not supported" in done.stderr) == (1, True)


@pytest.mark.subprocess
@pytest.mark.skipif(not shutil.which("redis-server"), reason="It needs redis-server.")
def test_rediss_checks_the_certificate(tmp_path):
    def run(url, *command):
        return Site(tmp_path, DATABASE_URL="", REDIS_URL=url).run(*command, check=False)

    with running(TlsRedis) as broker:
        trusting = f"{broker.url}?ssl_ca_certs={broker.folder / 'ca.pem'}"
        assert "services.E003" in run(broker.url, "check", "--deploy").stderr
        assert "services." not in run(trusting, "check", "--deploy").stderr
        assert run(broker.url, "shell", "-v0", "-c", ENQUEUE).stdout == "False\n"
        assert run(trusting, "shell", "-v0", "-c", ENQUEUE).stdout == "True\n"


@pytest.mark.subprocess
def test_names_survive_an_ascii_locale(migrated_site, tmp_path):
    migrated_site.env |= {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    row = CONTRACT | {"organization": "Café", "contract_id": "상점-1"}
    (file := tmp_path / "verträge.csv").write_text(csv_text([row]), "utf-8")
    migrated_site.run("import_contracts", file)
    assert "상점-1,mau" in migrated_site.run("usage_report", "--org", "Café").stdout
