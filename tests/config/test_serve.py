import io
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from urllib.request import Request, urlopen

import pytest
from django.core.management import call_command

from config import staticfiles
from tests.helpers import CONTRACT, csv_text, parse_csv
from tests.processes import Site, eventually

pytestmark = pytest.mark.django_db(transaction=True)


def process_ids(*selection):
    return subprocess.run(["pgrep", *selection], capture_output=True, text=True).stdout.split()


@pytest.mark.subprocess
def test_a_real_worker_counts_an_import_and_ctrl_c_stops_everything(tmp_path):
    (tmp_path / "contracts.csv").write_text(csv_text([CONTRACT]))
    (tmp_path / "events.csv").write_text(
        "time,event,device\n2025-01-31 23:00,a,d1\n2025-01-02,a,d2"
    )
    with Site(tmp_path).serving() as site:
        children = process_ids("-P", str(site.server.pid))
        site.run("import_contracts", tmp_path / "contracts.csv")
        site.run("import_usage", tmp_path / "events.csv", "--org", "acme", "--app", "shop")

        def january():
            return parse_csv(site.run("usage_report", "--org", "acme").stdout)[0]["usage"]

        eventually(lambda: january() == "2", seconds=45)  # Before the first sweep.

        with urlopen(site.url) as page:
            styles = re.search(r"/static/css/base\.\w+\.css", page.read().decode())[0]
        with urlopen(Request(site.url + styles, headers={"Accept-Encoding": "gzip"})) as file:
            assert file.headers["Content-Encoding"] == "gzip"
            assert "immutable" in file.headers["Cache-Control"]
        assert "is not free" in site.run("serve", "--port", site.port, check=False).stderr
    assert (site.server.returncode, len(children)) == (0, 3)
    assert process_ids("-g", ",".join(children)) == []


@pytest.mark.subprocess
@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({}, "Run the migrate command first"),
        ({"HISTORY_SINCE": "last year"}, "HISTORY_SINCE is 'last year', but must be a date"),
        ({"USAGE_REFRESH": "hourly"}, "must be live or daily"),
        ({"REDIS_URL": "localhost:6379"}, "must be like redis://"),
        ({"STORAGE_URL": "s3://bucket"}, "SECRET_KEY must be set when STORAGE_URL is"),
    ],
)
def test_a_site_that_is_not_ready_says_why(variables, message, tmp_path):
    done = Site(tmp_path, DATABASE_URL="", **variables).run("run_daily", check=False)
    assert done.returncode == 1
    assert message in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.subprocess
def test_djangos_own_commands_name_a_database_that_cannot_be_used(tmp_path):
    site = Site(tmp_path, DATABASE_URL=f"sqlite:///{tmp_path}/no/such/folder")
    said = site.run("migrate", check=False).stderr
    assert ("Check that it runs, and DATABASE_URL" in said, "Traceback" in said) == (True, False)


def test_the_deployment_check_asks_for_https_by_the_setting_that_decides_it():
    said = io.StringIO()
    call_command("check", deploy=True, tags=["security"], stderr=said)
    assert ("SITE_URL" in said.getvalue(), "_SECURE" in said.getvalue()) == (True, False)


def test_static_files_are_collected_once_per_change_however_many_start(tmp_path, settings):
    settings.STATIC_ROOT, settings.STATICFILES_DIRS = tmp_path / "root", [tmp_path / "source"]
    settings.STATICFILES_FINDERS = ["django.contrib.staticfiles.finders.FileSystemFinder"]
    settings.STORAGES = settings.STORAGES | {
        "staticfiles": {"BACKEND": "config.staticfiles.StaticStorage"}
    }
    for folder in ("root", "source"):
        (tmp_path / folder).mkdir()
    (tmp_path / "source/a.css").write_text("a {}")
    manifest = tmp_path / "root/staticfiles.json"

    def start(_):
        staticfiles.collect_if_changed()
        return manifest.stat().st_mtime_ns

    with ThreadPoolExecutor(8) as starts:
        assert len(set(starts.map(start, range(8)))) == 1
    (tmp_path / "source/b.css").write_text("b {}")
    staticfiles.collect_if_changed()
    assert "b.css" in manifest.read_text()


@pytest.mark.subprocess
def test_debug_is_off_and_the_secret_is_made_once(tmp_path):
    script = "from django.conf import settings as s; print(s.DEBUG, s.SECRET_KEY)"
    printed = {Site(tmp_path).run("shell", "-v0", "-c", script).stdout for _ in range(2)}
    key = tmp_path / "data/secret_key"
    assert printed == {f"False {key.read_text()}\n"}
    assert key.stat().st_mode & 0o077 == 0


def test_migrations_match_the_models(operator):
    assert "No changes" in operator.run("makemigrations --check --dry-run").data
