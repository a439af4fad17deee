"""A real SQLite database that is locked, full or read-only."""

import os
import sqlite3
from contextlib import closing, contextmanager

import pytest
from django.core.management import CommandError
from django.db import connection

from accounts.keys import create_key
from operations.monitoring import database_check

pytestmark = [
    pytest.mark.django_db(transaction=True),
    pytest.mark.skipif(bool(os.environ.get("DATABASE_URL")), reason="It uses SQLite's pragmas."),
]
EVENT = {"specversion": "1.0", "id": "1", "source": "s", "type": "a", "data": {"x": "x" * 30_000}}


@contextmanager
def pragma(name, value):
    with connection.cursor() as cursor:
        (usual,) = cursor.execute(f"PRAGMA {name}").fetchone()
        cursor.execute(f"PRAGMA {name} = {value}")
        try:
            yield
        finally:
            cursor.execute(f"PRAGMA {name} = {usual}")


@contextmanager
def locked():
    with (
        closing(sqlite3.connect(connection.settings_dict["NAME"])) as other,
        pragma("busy_timeout", 1),
    ):
        other.execute("BEGIN IMMEDIATE")
        yield


def read_only():
    return pragma("query_only", 1)


@pytest.fixture
def send(client, acme):
    headers = {
        "Authorization": f"Bearer {create_key('ingest', 'key', app=acme.apps.create(name='a'))}"
    }
    return lambda events: client.post("/api/v1/events", events, "application/json", headers=headers)


@pytest.mark.parametrize("trouble", [locked, read_only])
def test_everyone_is_told_the_truth(trouble, send, as_, operator, monkeypatch):
    monkeypatch.setattr(database_check, "WAIT_SECONDS", 0)
    client = as_("sales")
    client.raise_request_exception = False
    with trouble():
        reply = send(EVENT)
        assert (reply.status_code, reply["Retry-After"], reply.json()["code"]) == (
            503,
            "30",
            "unavailable",
        )
        health = client.get("/healthz")
        assert (health.status_code, health.json()) == (503, {"database": "unwritable"})
        page = client.post("/sales/new/", {"name": "Initech"})
        assert (page.status_code, "cannot use its database" in page.text) == (503, True)
        with pytest.raises(CommandError, match="The database cannot be used"):
            operator.run("run_daily")
    assert (send(EVENT).status_code, client.get("/healthz").status_code) == (204, 200)


def test_a_full_database_asks_for_the_events_again(send):
    with connection.cursor() as cursor:
        cursor.execute("VACUUM")
    with pragma("max_page_count", 1):
        assert send([EVENT] * 20).status_code == 503
