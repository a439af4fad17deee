"""Other people's clients and a fuzzer, against real servers on loopback."""

import json
import os
import subprocess
import sys
from datetime import UTC, datetime
from urllib.request import Request, urlopen

import pytest
import requests
from cloudevents.core.bindings.http import to_binary_event, to_structured_event
from cloudevents.core.v1.event import CloudEvent
from segment.analytics import Client as SegmentClient

from tests.helpers import CONTRACT, csv_text, parse_csv
from tests.processes import ROOT, eventually, free_port

pytestmark = [pytest.mark.subprocess, pytest.mark.django_db(transaction=True)]

TIME = datetime(2025, 1, 5, tzinfo=UTC)


def test_segments_and_cloudevents_own_packages_give_exact_figures(migrated_site, tmp_path):
    (tmp_path / "contracts.csv").write_text(
        csv_text([CONTRACT, CONTRACT | {"meter": "data_points"}])
    )
    with migrated_site.serving() as site:
        site.run("import_contracts", tmp_path / "contracts.csv")
        key = site.run("create_key", "--org", "acme", "--app", "shop").stdout.strip()

        for packed in (False, True):  # The second round repeats the first.
            segment = SegmentClient(key, host=site.url, gzip=packed)
            for n in range(300):
                segment.track(
                    f"u{n % 40}", "Application Opened", timestamp=TIME, message_id=f"m{n}"
                )
            segment.shutdown()
        for n, encode in enumerate((to_structured_event, to_binary_event)):
            attributes = {"id": str(n), "source": "api", "type": "call", "time": TIME}
            message = encode(CloudEvent(attributes, {"device": f"d{n}", "quantity": 1000}))
            headers = {**message.headers, "Authorization": f"Bearer {key}"}
            assert (
                requests.post(
                    f"{site.url}/api/v1/events", message.body, headers=headers
                ).status_code
                == 204
            )
        # As Segment's Kotlin client sends it: chunked, as plain text.
        item = {
            "type": "screen",
            "messageId": "k",
            "anonymousId": "k",
            "timestamp": TIME.isoformat(),
        }
        chunks = iter([json.dumps({"batch": [item], "writeKey": key}).encode()])
        with urlopen(Request(f"{site.url}/v1/b", chunks, {"Content-Type": "text/plain"})) as reply:
            assert reply.status == 200

        def january():
            rows = parse_csv(site.run("usage_report", "--org", "acme").stdout)
            return [row["usage"] for row in rows if row["period_start"] == "2025-01-01"]

        eventually(lambda: january() == ["43", "2301"], seconds=45)


def test_a_broker_that_is_down_loses_nothing(migrated_site, tmp_path):
    (tmp_path / "contracts.csv").write_text(csv_text([CONTRACT]))
    site = migrated_site
    site.env["REDIS_URL"] = f"redis://127.0.0.1:{free_port()}"
    script = f"""
from django.core.management import call_command
from django.test import Client
from accounts.keys import create_key
call_command("import_contracts", {str(tmp_path / "contracts.csv")!r})
key = {{"Authorization": "Bearer " + create_key("ingest", "test")}}
event = dict(specversion="1.0", id="1", source="s", type="open", subject="acme", time="2025-01-05")
event["data"] = dict(app="shop", device="d")
client = Client(SERVER_NAME="localhost")
reply = client.post("/api/v1/events", event, "application/json", headers=key)
assert reply.status_code == 204
call_command("run_daily")
call_command("usage_report", org="acme")
"""
    done = site.run("shell", "-v0", "-c", script)
    assert "The broker is down" in done.stderr
    assert parse_csv(done.stdout)[0]["usage"] == "1"


@pytest.mark.parametrize(
    ("role", "paths"),
    [("sales", "--exclude-tag"), ("operations", "--include-tag")],
)
def test_schemathesis_finds_no_server_error(role, paths, live_server, as_, operator, tmp_path):
    operator.contracts({"fee": 1})
    key = as_(role).post(f"/{role}/keys/", {"name": "Fuzz", "any_app": "on"}).context["token"]
    (tmp_path / "schemathesis.toml").write_text(
        '[parameters]\nslug = "acme"\n"path.contract_id" = "C-1"'
    )
    done = subprocess.run(
        [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{live_server.url}/api/v1/schema"),
            *("--checks=not_a_server_error", "--phases=fuzzing", "--max-examples=15", "--seed=1"),
            "--generation-database=none",
            *(paths, "usage in", "--header", f"Authorization: Bearer {key}"),
        ],
        cwd=tmp_path,
        # Hypothesis takes seconds to build its Unicode tables, unless it finds them here.
        env=os.environ | {"HYPOTHESIS_STORAGE_DIRECTORY": str(ROOT / ".hypothesis")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    assert " passed" in done.stdout
