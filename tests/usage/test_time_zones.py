"""The zones that imports accept are DuckDB's, whatever the machine's own list has."""

import zoneinfo

import pytest
from django.core.management import CommandError

from common.databases.workspace import open_workspace
from operations.forms.imports import ImportOptionsForm
from tests.helpers import CONTRACT
from usage.intake.time_zones import time_zone_names

ROWS = "time,event\n2025-01-05 08:00,open"


def test_duckdb_takes_every_accepted_zone():
    assert {"UTC", "CET", "EST", "Japan", "Europe/Kiev", "Europe/Kyiv"} < time_zone_names()
    with open_workspace() as workspace:
        for name in time_zone_names():
            workspace.run("SET SESSION TimeZone = $name", name=name)


@pytest.mark.parametrize("name", ["localtime", "BST", "SystemV/EST5"])
def test_a_name_that_duckdb_lacks_or_would_misread_is_refused(name, operator):
    with pytest.raises(CommandError, match="not a time zone"):
        operator.load(ROWS, f"--app shop --timezone {name}")
    assert "timezone" in ImportOptionsForm({"timezone": name}).errors


def test_a_machine_without_a_list_of_zones_offers_them_all(operator):
    operator.contracts(CONTRACT)
    zoneinfo.reset_tzpath([])
    time_zone_names.cache_clear()
    try:
        operator.load(ROWS, "--app shop --timezone Asia/Seoul")
        assert ImportOptionsForm({"timezone": "Asia/Seoul"}).is_valid()
    finally:
        zoneinfo.reset_tzpath()
