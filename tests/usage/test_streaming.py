"""A large file is streamed to Parquet, after a sample. Here every file is large."""

import duckdb
import pytest
from hypothesis import given
from hypothesis import strategies as st

from accounts.models import App
from common.databases.workspace import open_workspace
from common.tables import value_formats
from tests.helpers import stored_path
from tests.messages import receipt, refused
from tests.pages import figures
from usage.intake import checking, reading
from usage.models import EventFile
from usage.storage import new_events

HEADER = "id,time,app,event,device\n"
GOOD = "".join(f"e{n},2025-01-05T10:00:00Z,shop,open,d{n % 5}\n" for n in range(10))

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def checked_whole(operator, monkeypatch):
    """Lists the files that could not be streamed."""
    operator.contracts({}, {"meter": "data_points"}, {"meter": "passes_installed"})
    monkeypatch.setattr(reading, "STREAM_FROM_BYTES", 0)
    monkeypatch.setattr(checking, "SAMPLE_ROWS", 3)
    monkeypatch.setattr(new_events, "MAX_ROWS_IN_MEMORY", 0)
    names, check_all = [], checking.RowChecker.check_all

    def noting(self):
        names.append(self.mapping.table.name)
        return check_all(self)

    monkeypatch.setattr(checking.RowChecker, "check_all", noting)
    return names


def test_a_sound_file_is_never_checked_whole(operator, checked_whole):
    late = "e1,2025-02-01T01:00:00+09:00, Shop ,Open,copy\nx,2025-02-01T00:00:00.000Z,news,open,d1 "
    told = operator.load(HEADER + GOOD + late, "").told
    assert ["12", "Jan 5, 2025", "Feb 1, 2025"] in map(figures, told.splitlines())
    assert receipt(told)[1:3] == (11, 1)
    assert "Warning" not in told
    assert (operator.usage(), checked_whole) == ({"2025-01-01": 5, "2025-02-01": 1}, [])


def test_a_file_has_only_its_sources_columns_and_says_its_format(operator):
    operator.load("time,event,device,pass\n2025-01-05,pass_install,d1,p1")
    path = str(stored_path(EventFile.objects.get()))
    assert duckdb.read_parquet(path).columns[:4] == ["time", "event", "device", "pass"]
    assert "id" not in duckdb.read_parquet(path).columns
    stated = duckdb.execute("SELECT key, value FROM parquet_kv_metadata(?)", [path]).fetchall()
    assert (b"format_version", b"3") in stated
    assert operator.usage("passes_installed")["2025-01-01"] == 1
    assert (operator.usage("data_points"), operator.usage()) == ({"2025-01-01": 1}, {})


@pytest.mark.parametrize(
    ("row", "code", "details"),
    [
        ("x,2025-02-30T00:00:00Z,shop,open,d", "not_a_time", {}),
        ("x,2025-01-05,shop,,d", "value_missing", {"field": "event"}),
        ("x,2025-01-05,shop,open,1.03E+19", "id_rounded", {}),
        ("x,2025-01-05,shop,open", "delimited_row_width_wrong", {"found": 4}),
        (f"x,2025-01-05,{'a' * 101},open,d", "name_invalid", {"noun": "app"}),
        ("x,2025-01-05,a\x07b,open,d", "name_invalid", {"noun": "app"}),
    ],
)
def test_a_bad_row_after_the_sample_is_refused_with_its_line(row, code, details, operator):
    with refused(code, at="line 12", **details):
        operator.load(HEADER + GOOD + row, "")
    assert not list(operator.folder.rglob("*.parquet"))


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("x,2025-01-05,shop,open,None", "the device 'None' looks odd"),
        ("12.0,2025-01-05,shop,open,d", "the id '12.0' looks odd"),
        ('x,2025-01-05,shop,open,"d\ny,2025-01-06,shop,open,e"', "seems to hold other rows"),
    ],
)
def test_a_doubt_after_the_sample_is_told(row, warning, operator, checked_whole):
    assert warning in operator.load(HEADER + GOOD + row, "").told
    assert checked_whole == []


def test_the_sample_settles_the_date_order_but_a_later_row_can_contradict_it(operator):
    start = "time,event,device\n" + "31/01/2025,open,a\n" * 3
    with refused("date_order_unclear"):
        operator.load(f"{start}01/31/2025,open,a")
    operator.load(f"{start}01/02/2025,open,a")
    assert operator.usage() == {"2025-01-01": 1, "2025-02-01": 1}


@pytest.mark.parametrize("name", ["a/b", "..", "%41", "NULL", "a=b", "1", "가" * 100])
@pytest.mark.parametrize("is_early", [True, False])
def test_any_app_name_survives(name, is_early, operator):
    row = f"x,2025-01-05,{name},open,d\n"
    operator.load(HEADER + (row + GOOD if is_early else GOOD + row), "")
    assert {app.name for app in App.objects.all()} == {"shop", name}
    assert EventFile.objects.get(app__name=name).rows == 1


def test_rows_without_ids_are_copies_only_across_files(operator):
    rows = "time,event,device,Plan Name,größe\n" + "2025-01-05,open,a,pro,9\n" * 5
    operator.load(rows)
    assert receipt(operator.load(rows).told)[1:3] == (0, 5)
    assert receipt(operator.load(rows, "--app shop --distinct").told)[1:3] == (5, 0)


def test_the_quick_forms_of_time_agree_with_the_general_one():
    with open_workspace() as workspace:
        value_formats.define_macros(workspace)

        @given(
            st.sampled_from(["2025-01-31T23:59:59Z", "2024-02-29T00:00:00.123Z"]),
            st.lists(
                st.tuples(st.integers(0, 23), st.sampled_from("0234569 -+:.TtZz")), max_size=3
            ),
        )
        def agree(text, changes):
            for place, character in changes:
                text = text[:place] + character + text[place + 1 :]
            [(quick, general)] = workspace.run(
                """SELECT utc_time($text, '')::TEXT,
                    make_timestamp(epoch_us(try_cast(iso($text, '') AS TIMESTAMPTZ)))::TEXT""",
                text=text,
            )
            assert quick == general or quick < "1990"

        agree()
