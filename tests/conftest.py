import email
import email.policy
import gc
import os
import re
import sqlite3
import subprocess
from contextlib import closing
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from ipaddress import ip_network
from threading import Thread
from types import SimpleNamespace

import hypothesis
import pytest
import redis
from aiosmtpd.controller import Controller
from django.db import connection
from django.http import HttpResponse

from accounts.directory import OrganizationDirectory
from accounts.members import find_or_create_user, set_role
from accounts.models import Role, StaffRole
from tests.helpers import PASSWORD, Operator
from tests.processes import Site, free_port

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


def pytest_make_parametrize_id(val):
    """Packed files hold the time, and parallel runs must agree on each test's name."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)  # Before `-m` selects by marker.
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker("browser")


def pytest_collection_finish():
    # What has been imported by now stays to the end, so the garbage collector need not search it.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _processes_need_a_marker(request, monkeypatch):
    """Keeps `make test-quick` free of them, since it selects by marker."""

    def refuse(*args, **kwargs):
        pytest.fail("This test starts a process. Mark it with @pytest.mark.subprocess.")

    if not any(map(request.node.get_closest_marker, ("subprocess", "browser"))):
        monkeypatch.setattr(subprocess.Popen, "__init__", refuse)


@pytest.fixture(autouse=True)
def _html_on_one_line(monkeypatch):
    """Makes `response.text` of a page the same wherever its template's lines happen to break."""

    def text(response):
        content = response.content.decode()
        return (
            re.sub(r"\s+", " ", content) if "html" in response.get("Content-Type", "") else content
        )

    monkeypatch.setattr(HttpResponse, "text", property(text))


@pytest.fixture(autouse=True, scope="session")
def _no_needless_work():
    """The processes that tests start still do both of these things."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: None)  # Files are thrown away.
        # Every command would load all the migrations, to see that the test database has them.
        patch.setattr("common.commands.is_migrated", lambda: True)
        yield


@pytest.fixture(autouse=True, scope="session")
def _leave_no_queue_behind():
    yield
    if url := os.environ.get("REDIS_URL"):
        with redis.Redis.from_url(url) as broker:
            for key in broker.scan_iter(f"*{os.environ['QUEUE_NAME']}*"):
                broker.delete(key)


@pytest.fixture
def clock(time_machine):
    """It is noon on 15 June 2025, until a test calls this with another time."""

    def set_to(text):
        time_machine.move_to(datetime.fromisoformat(text).replace(tzinfo=UTC))

    set_to("2025-06-15 12:00")
    return set_to


@pytest.fixture
def operator(db, clock, tmp_path, settings):
    storage = {**settings.STORAGES["default"], "OPTIONS": {"location": tmp_path / "storage"}}
    settings.STORAGES = {**settings.STORAGES, "default": storage}
    return Operator(tmp_path)


@pytest.fixture
def migrated_site(transactional_db, tmp_path):
    """A `Site` that has its tables already, which saves the seconds that `migrate` takes.

    On SQLite it gets a copy of the test database. With DATABASE_URL it uses that database itself.
    """
    if not os.environ.get("DATABASE_URL"):
        (tmp_path / "data").mkdir(mode=0o700)
        connection.ensure_connection()
        with closing(sqlite3.connect(tmp_path / "data/db.sqlite3")) as copy:
            connection.connection.backup(copy)
    return Site(tmp_path)


@pytest.fixture
def acme(operator):
    return OrganizationDirectory().create("Acme")


@pytest.fixture
def people(acme):
    """Someone in each role at Acme, staff, and the Admin of another organization."""
    everyone = {}
    for name in (*Role.values, *StaffRole.values, "outsider"):
        user = everyone[name] = find_or_create_user(f"{name}@example.com")
        user.set_password(PASSWORD)
        user.staff_role = name if name in StaffRole.values else ""
        user.save()
        if name in Role.values:
            set_role(acme, user, name)
    set_role(OrganizationDirectory().create("Globex"), everyone["outsider"], Role.ADMIN)
    return SimpleNamespace(**everyone)


@pytest.fixture
def as_(client, people):
    """The test client, signed in with a role: `as_("manager").get(...)`."""

    def sign_in(role):
        client.force_login(getattr(people, role))
        return client

    return sign_in


@pytest.fixture
def smtp_inbox(settings):
    """The mail that a real server took. While its `refusal` is set, it answers with that."""

    class Inbox(list):
        refusal = ""

    received = Inbox()

    class Handler:
        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            if received.refusal:
                return received.refusal
            received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Handler(), hostname="127.0.0.1", port=free_port())
    server.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = server.hostname, server.port
    yield received
    server.stop()


@pytest.fixture
def webhook_server(settings):
    """A webhook on loopback, which answers with each of `statuses` in turn, then 200.

    Every answer has the `headers`.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.requests.append(
                (dict(self.headers), self.rfile.read(int(self.headers["Content-Length"])))
            )
            self.send_response(server.statuses.pop(0) if server.statuses else 200)
            for name, value in server.headers.items():
                self.send_header(name, value)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.statuses = [], []
        server.headers = {"Location": "/elsewhere"}
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        settings.WEBHOOK_ALLOWED_NETWORKS = [ip_network("127.0.0.1/32")]
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        yield server
        server.shutdown()
