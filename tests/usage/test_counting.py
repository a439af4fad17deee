import re

import pytest

from tests.messages import receipt, refused, says

HEADER = "time,event,device\n"
REPORT = "date,channel,attributed_installs,skan_installs,skan_dedup_installs\n"


@pytest.fixture(autouse=True)
def _contract(operator):
    operator.contracts({}, {"meter": "data_points"}, {"meter": "attributed_installs"})


def test_an_import_says_how_many_rows_were_copies(operator):
    row = "2025-01-02,open,d1\n"
    assert receipt(operator.load(HEADER + row * 2).told).duplicates == 0
    assert receipt(operator.load(HEADER + row * 3).told).duplicates == 2
    assert receipt(operator.load(HEADER + row, "--app shop --distinct").told).duplicates == 0
    assert operator.usage("data_points") == {"2025-01-01": 4}


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ("2025-01-25 00:00:00", {"2025-01-01": 1}),
        ("2025-01-24 23:59:59", {"2025-01-01": 1, "2025-02-01": 1}),
    ],
)
def test_a_late_original_turns_next_months_event_into_a_copy(first, expected, operator):
    operator.load("id,time,event\ne1,2025-02-01,open")
    operator.load(f"id,time,event\ne1,{first},open")
    assert operator.usage("data_points") == expected


def test_an_id_belongs_to_its_app(operator):
    operator.load("id,time,event,app\ne1,2025-01-01,open,a\ne1,2025-01-01,open,b", "")
    assert operator.usage("data_points") == {"2025-01-01": 2}


def test_sums_do_not_overflow(operator):
    operator.load("time,event,quantity\n" + f"2025-01-01,sync,{2**63 - 1}\n" * 3)
    assert operator.usage("data_points") == {"2025-01-01": 3 * (2**63 - 1)}


def test_the_running_months_total_is_spread_over_the_days_so_far(operator):
    meter = {"meter": "data_points"}
    operator.contracts(meter | {"end": "2025-06-10"})
    operator.totals({"2025-06": 100}, "data_points")
    assert operator.usage("data_points") == {"2025-06-01": 100 * 10 // 15}


def test_totals_replace_a_months_unique_count_even_with_zero(operator):
    operator.load(HEADER + "2025-01-02,open,a\n2025-02-02,open,a")
    operator.load("date,meter,quantity\n2025-01-20,mau,0")
    assert operator.usage() == {"2025-02-01": 1}


def test_a_report_replaces_install_events_only_where_it_gives_a_figure(operator):
    installs = "2025-01-01,Install,X\n2025-01-02,install,x\n2025-01-02,install,Y\n"
    operator.load(f"time,event,channel\n{installs}2025-01-02,install,\n2025-01-02,install,Organic")
    assert operator.usage("attributed_installs") == {"2025-01-01": 3}
    operator.load(REPORT + "2025-01-02,x,10,,\n2025-01-02,y,,0,")
    assert operator.usage("attributed_installs") == {"2025-01-01": 12}


def test_a_report_split_by_campaign_is_added_up(operator):
    operator.load("date,channel,campaign,attributed_installs\n2025-01-02,x,a,10\n2025-01-02,X,b,5")
    assert operator.usage("attributed_installs") == {"2025-01-01": 15}


def test_turning_on_attribution_overlap_recounts_from_that_month(operator):
    operator.load(REPORT + "2025-01-02,x,10,8,3\n2025-02-02,x,10,8,3")
    operator.run("add_app SHOP --org acme --skan-overlap-since 2025-02")
    operator.run("run_daily")
    assert operator.usage("attributed_installs") == {"2025-01-01": 10, "2025-02-01": 13}


def test_a_file_read_the_wrong_way_is_undone_and_never_counted_twice(operator):
    rows = "time,event,device_id\n2025-01-05,open,a\n2025-01-05,open,b"
    told = operator.load(rows).told
    assert says(told, "column_may_be_field", field="device", name="device_id")
    assert says(told, "app_created", app="shop")
    with refused("file_read_differently") as refusal:
        operator.load(rows, "--app shop --map device=device_id")
    operator.run(re.search(r"undo_import \d+", str(refusal.value))[0])
    assert operator.usage("data_points") == {}
    operator.load(rows, "--app shop --map device=device_id")
    assert operator.usage() == operator.usage("data_points") == {"2025-01-01": 2}


def test_a_marketing_medium_is_called_out(operator):
    assert says(
        operator.load("time,event,device,medium\n2025-01-05,open,a,cpc").told,
        "unknown_medium",
        example="cpc",
    )
