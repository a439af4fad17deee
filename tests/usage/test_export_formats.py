"""What `export_formats.toml` declares beyond an export's columns."""

import json
from dataclasses import replace

import pytest
from django.core.management import CommandError

from tests.messages import says
from usage.intake.export_formats import EXPORT_FORMATS, EventReader
from usage.intake.importing import UsageFile, usage_tables
from usage.intake.mapping import map_columns
from usage.intake.options import ImportOptions

WAREHOUSE = "id,anonymous_id,received_at,timestamp"


@pytest.mark.parametrize(
    ("name", "more_columns", "event"),
    [
        ("web_pages_2025.csv", "type", "page"),
        ("export.csv", "path,group_id", "page"),
        ("pages.zip/SCREENS.csv", "name,path", "screen"),
        ("identifies.csv", "email", "identify"),
        ("export.csv", "group_id", "group"),
        ("export.csv", "previous_id", "alias"),
        ("export.csv", "name,type", None),
        ("pages.csv", "event,event_text", None),
    ],
)
def test_a_warehouse_table_gives_its_type_of_event(operator, name, more_columns, event):
    file = UsageFile(operator.file(f"{WAREHOUSE},{more_columns}\n"), name)
    with usage_tables(file, ImportOptions()) as tables:
        mapping = map_columns(next(tables), ImportOptions())
    assert mapping.export_format is EXPORT_FORMATS["segment"]
    assert mapping.given.get("event") == event
    assert ("event" in mapping.columns) == ("event" in more_columns)


def test_a_table_of_no_known_type_is_counted_once_its_event_is_given(operator):
    operator.contracts()
    rows = "m1,a,2025-02-01,2025-01-31 23:59:59,Home\nm2,b,2025-02-01,2025-01-05,Home"
    with pytest.raises(CommandError, match="--event"):
        operator.load(f"{WAREHOUSE},name\n{rows}")
    operator.load(f"{WAREHOUSE},name\n{rows}", "--app shop --event screen")
    assert operator.usage() == {"2025-01-01": 2}


@pytest.mark.parametrize(("good_rows", "is_warned"), [(1, False), (2, True), (3, False)])
def test_an_export_of_exactly_its_most_rows_brings_a_warning(
    operator, acme, monkeypatch, good_rows, is_warned
):
    appsflyer = EXPORT_FORMATS["appsflyer"]
    assert 200_000 in appsflyer.stops_at_rows
    monkeypatch.setitem(EXPORT_FORMATS, "appsflyer", replace(appsflyer, stops_at_rows=[3]))
    rows = "Event Time,Event Name,AppsFlyer ID\nsoon,open,a\n" + "2025-01-05,open,a\n" * good_rows
    told = operator.load(rows, "--app shop --skip-bad-rows", wait=False).told
    assert (says(told, "export_cut_short", rows=3)) == is_warned


def test_the_kotlin_clients_empty_device_id_is_no_second_person(operator):
    operator.contracts()
    first = {"type": "track", "timestamp": "2025-01-05T10:00:00Z", "anonymousId": "a"}
    first |= {"context.library.name": "analytics-kotlin"}
    events = [first | {"messageId": f"m{id_}", "context.device.id": id_} for id_ in ("", "d")]
    operator.load("\n".join(map(json.dumps, events)))
    operator.load("""
        id,anonymous_id,timestamp,event,event_text,context_library_name,context_device_id
        w1,a,2025-02-05,played,Played,analytics-kotlin,
        w2,a,2025-02-05,played,Played,analytics-kotlin,d
        w3,b,2025-02-05,played,Played,analytics-swift,e
        w4,c,2025-02-05,played,Played,analytics-swift,e
    """)
    assert operator.usage() == {"2025-01-01": 1, "2025-02-01": 2}
    over_http = EventReader(EXPORT_FORMATS["segment"], events[1])
    assert over_http.read(events[1])["device"] == "a"
