import csv
import sqlite3
from contextlib import closing

import pytest

from tests.helpers import parse_csv
from tests.processes import Site
from tests.stored.sites import FILES, RELEASES, REPORTS, unpacked

# One process writes them all, since starting one takes longer than any report.
WRITE_REPORTS = """
from contextlib import redirect_stdout
from django.core.management import call_command

for path, command in {commands!r}.items():
    with open(path, "w", encoding="utf-8") as file, redirect_stdout(file):
        call_command(*command)
"""


def assert_same_reports(site, stored, names):
    """A later release may add columns, but only at the end."""
    paths = {name: site.folder / f"now-{name}" for name in names}
    commands = {str(path): REPORTS[name] for name, path in paths.items()}
    site.run("shell", "-v0", "-c", WRITE_REPORTS.format(commands=commands))
    for name, path in paths.items():
        then = list(csv.reader((stored / name).read_text().splitlines()))
        now = csv.reader(path.read_text().splitlines())
        assert [row[: len(then[0])] for row in now] == then


def assert_whole(site, stored):
    # The first releases' sites have fewer reports.
    assert_same_reports(site, stored, [name for name in REPORTS if (stored / name).exists()])
    assert "Every figure agrees" in site.run("verify").stderr


@pytest.mark.subprocess
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_what_a_release_stored_opens_whole(release, tmp_path):
    stored = unpacked(release, tmp_path)
    site = Site(stored, DATABASE_URL="", REDIS_URL="")
    if not (stored / "backup").exists():
        site.run("backup", stored / "backup")
    site.run("migrate")
    site.run("run_daily")  # It must issue no invoice.
    assert_whole(site, stored)
    (late := tmp_path / "late.csv").write_text(FILES["late.csv"].strip())
    assert "0 stored, 2 duplicates" in site.run("import_usage", late, "--org", "acme").stderr

    restored = Site(tmp_path, DATABASE_URL="", REDIS_URL="")
    if release == RELEASES[0]:
        restored.run("migrate")  # Then it has tables of a later release than the backup's.
    restored.run("restore", stored / "backup")
    assert_whole(restored, stored)


@pytest.mark.subprocess
def test_a_revision_keeps_its_cause_through_the_upgrade(tmp_path):
    site = Site(unpacked(RELEASES[0], tmp_path), DATABASE_URL="", REDIS_URL="")
    site.run("migrate")
    script = (
        "from usage.models import Revision; print({r.cause_set for r in Revision.objects.all()})"
    )
    causes = site.run("shell", "-v0", "-c", script).stdout.strip()
    assert causes == "{frozenset({Cause(code='events', import_number=2)})}"


@pytest.mark.subprocess
def test_later_limits_keep_their_meaning_and_the_upgrade_issues_nothing(tmp_path):
    stored = unpacked(RELEASES[1], tmp_path)
    with closing(sqlite3.connect(stored / "data/db.sqlite3")) as database, database:
        database.execute(
            """INSERT INTO contracts_limitchange (allowance_id, since, "limit")
            SELECT id, '2025-02-02', 77 FROM contracts_allowance WHERE overage_price IS NULL"""
        )
    site = Site(stored, DATABASE_URL="", REDIS_URL="")
    site.run("migrate")
    site.run("run_daily")
    rows = parse_csv(site.run(*REPORTS["usage.csv"]).stdout)
    assert [row["limit"] for row in rows if row["meter"] == "contacts"] == ["10", "10", "77"]
    assert_same_reports(site, stored, ["invoices.csv"])
