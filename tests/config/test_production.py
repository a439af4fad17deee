"""gunicorn, two workers and the scheduler on PostgreSQL, Redis and S3, sharing no folder."""

import os
import re
import shutil
from decimal import Decimal
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest
import yaml

from tests.deployments import production
from tests.helpers import parse_csv
from tests.processes import ROOT, Site, eventually
from tests.servers import S3, PgBouncer, SeaweedFS
from tests.stored.sites import RELEASES, REPORTS, unpacked

pytestmark = [
    pytest.mark.subprocess,
    pytest.mark.skipif(not os.environ.get("REDIS_URL"), reason="It needs tests.servers."),
]
HOST = "usage.example.com"


@pytest.fixture(scope="module", params=[S3, SeaweedFS] if shutil.which("weed") else [S3])
def deployment(request, tmp_path_factory):
    """It starts from a backup that was made on SQLite, and is behind PgBouncer if there is one."""
    folder = tmp_path_factory.mktemp("production")
    settings = {"SITE_URL": f"https://{HOST}", "EMAIL_URL": "smtp://127.0.0.1:9"}
    with production(folder, request.param, pooled=bool(PgBouncer.program), **settings) as started:
        started.stored = unpacked(RELEASES[-1], folder)
        started.operator.run("restore", started.stored / "backup")
        started.start()
        yield started


def ask(deployment, path, body=None, **headers):
    connection = HTTPConnection("127.0.0.1", deployment.port)
    headers = {"Host": HOST} | {name.replace("_", "-"): text for name, text in headers.items()}
    connection.request("POST" if body else "GET", path, body, headers)
    reply = connection.getresponse()
    reply.text = reply.read().decode()
    connection.close()
    return reply


def test_a_backup_from_sqlite_gives_the_same_reports_and_the_workers_count_on(deployment):
    site = deployment.operator
    for name in ("usage.csv", "by_app.csv", "invoices.csv"):
        assert site.run(*REPORTS[name]).stdout == (deployment.stored / name).read_text()
    event = {"specversion": "1.0", "source": "s", "type": "open", "time": "2025-03-31T00:00:00Z"}
    events = [
        event | {"id": app, "subject": "acme", "data": {"app": app, "device": "new"}}
        for app in "ab"
    ]
    key = site.run("create_key", "--vendor").stdout.strip()
    for _ in range(30):  # More batches than filing reads at a time.
        deployment.post_events(key, events)
    eventually(deployment.is_idle)

    def march(report):
        return {
            r["meter"]: Decimal(r["usage"])
            for r in parse_csv(report)
            if r["period_start"] == "2025-03-01"
        }

    before = march((deployment.stored / "usage.csv").read_text())
    after = march(site.run("usage_report", "--org", "acme").stdout)
    assert (after["mau"], after["contacts"]) == (before["mau"] + 2, before["contacts"] + 2)
    assert deployment.metrics()["failed_tasks"] == 0
    assert "Every figure agrees" in site.run("verify").stderr
    bucket = deployment.bucket.bucket()
    for file in bucket.objects.filter(Prefix="site/events/"):
        file.put(Body=file.get()["Body"].read().replace(b"DuckDB", b"DuckDb"))
    assert "does not match the checksum" in site.run("verify", check=False).stdout
    (late := site.folder / "late.csv").write_text("time,event,device\n2025-02-09,open,z")
    counting = site.run(
        "import_usage", late, "--org", "acme", "--app", "news", "--wait", check=False
    )
    assert "does not match the checksum" in counting.stderr
    assert not list(site.folder.parent.glob("*/data/events"))[1:]  # Only the stored site's own.


def test_the_deployment_checks_are_clean(deployment):
    done = deployment.operator.run("check", "--deploy", "--fail-level", "WARNING")
    assert "no issues (0 silenced)" in done.stdout


@pytest.mark.parametrize(
    ("variables", "hint"),
    [
        # SeaweedFS would make a missing bucket, and moto takes any key.
        (
            {"STORAGE_URL": "s3://no-such-bucket", "AWS_SECRET_ACCESS_KEY": "wrong"},
            "Check STORAGE_URL",
        ),
        (
            {"DATABASE_URL": "postgres://nobody@127.0.0.1:9/none"},
            "Check that it runs, and DATABASE_URL",
        ),
    ],
)
def test_a_service_that_refuses_stops_the_start(variables, hint, deployment, tmp_path):
    done = Site(tmp_path, **deployment.operator.env | variables).run("worker", check=False)
    assert (done.returncode, hint in done.stderr, "Traceback" in done.stderr) == (1, True, False)


def test_behind_the_proxy(deployment):
    plain = ask(deployment, "/accounts/login/", X_Forwarded_Proto="http")
    assert (plain.status, plain.headers["Location"]) == (301, f"https://{HOST}/accounts/login/")
    page = ask(deployment, "/accounts/login/", X_Forwarded_Proto="https")
    assert "Secure" in page.headers["Set-Cookie"]
    assert "max-age=31536000" in page.headers["Strict-Transport-Security"]
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert ask(deployment, "/accounts/login/", Host="other.example.com").status == 400
    assert ask(deployment, "/healthz", Host="10.0.0.7:8000").status == 200


def test_one_clients_failed_sign_ins_lock_out_nobody_else(deployment):
    page = ask(deployment, "/accounts/login/")
    token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', page.text)[1]

    def is_held_off(number, client):
        form = {"csrfmiddlewaretoken": token, "login": f"{number}@example.com", "password": "wrong"}
        reply = ask(
            deployment,
            "/accounts/login/",
            urlencode(form),
            Content_Type="application/x-www-form-urlencoded",
            Cookie=page.headers["Set-Cookie"].partition(";")[0],
            Origin=f"https://{HOST}",
            X_Forwarded_For=f"198.51.100.{number}, {client}",  # The client made up the first.
        )
        assert reply.status == 200
        return "Too many" in reply.text

    assert [is_held_off(n, "203.0.113.1") for n in range(11)] == [False] * 10 + [True]
    assert not is_held_off(11, "203.0.113.2")


def test_the_compose_file_runs_these_commands(deployment):
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    tested = {command[0] for command in deployment.commands.values()} | {"migrate"}
    assert {service["command"][0] for service in services.values() if "build" in service} == tested
