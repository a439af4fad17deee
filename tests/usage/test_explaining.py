from random import Random

import pytest

from plans.models import Meter
from tests.helpers import csv_text, parse_csv
from tests.pages import read
from tests.usage.test_any_order import make_files
from usage import tasks
from usage.explaining.who_was_counted import can_list
from usage.models import DailyUsage, UsageImport, WhoWasCountedList

BASE = "/orgs/acme/usage"
JANUARY = "?contract=C-1&meter=mau&period=2025-01-01"


def waiting_lists():
    return list(WhoWasCountedList.objects.waiting().values_list("pk", flat=True))


def who(client, query):
    client.post(f"{BASE}/explain/{query}")
    for list_id in waiting_lists() * 2:
        tasks.make_who_was_counted_list(list_id)
    return parse_csv(client.get(f"{BASE}/who.csv{query}").getvalue().decode())


@pytest.mark.slow
def test_on_every_meter_the_splits_and_the_rows_add_up_to_the_figure(as_, operator, clock):
    clock("2025-03-15 12:00")
    Meter.objects.create(code="peak", name="Peak", kind="peak", field="quantity", filters=[{}])
    Meter.objects.create(code="own", name="Own", kind="unique", field="channel", filters=[{}])
    meters = list(Meter.objects.all())
    operator.contracts(*({"meter": meter.code, "end": "2025-02-25"} for meter in meters))
    random = Random(3)
    for app in ("shop", "game"):
        operator.load(
            csv_text([row for file in make_files(random) for row in file]).encode(), f"--app {app}"
        )
    figures = {
        r["meter"]: int(r["usage"]) for r in operator.report() if r["period_start"] == "2025-02-01"
    }
    assert sum(map(bool, figures.values())) >= len(meters) - 2
    for meter in meters:
        query, figure = f"?contract=C-1&meter={meter.code}&period=2025-02-01", figures[meter.code]
        rows = parse_csv(as_("manager").get(f"{BASE}/explain.csv{query}").text)
        for split in ("day", "app", "source"):
            assert sum(int(row["usage"]) for row in rows if row["split"] == split) == figure
        assert "Reported totals" not in {row["name"] for row in rows}
        if can_list(meter):
            assert len(who(as_("manager"), query)) == figure, meter


def test_totals_name_their_import_and_an_outdated_list_is_not_offered(as_, operator):
    operator.contracts()
    operator.load("time,event,device\n2025-01-05,open,=cmd\n2025-01-04,buy,=cmd")
    [row] = who(as_("manager"), JANUARY)
    assert (row["app"], row["first_day"], row["id"]) == ("shop", "2025-01-04", "'=cmd")
    operator.totals({"2025-01": 40}, app="game")
    assert as_("manager").get(f"{BASE}/who.csv{JANUARY}").status_code == 302
    page = as_("manager").get(f"{BASE}/explain/{JANUARY}")
    assert page.context["parts"] == [("Reported totals", 40), ("buy", 1)]
    assert read(page).figures("p.notice") == [
        [str(UsageImport.objects.latest("pk").pk), "Jun 15, 2025"]
    ]
    assert sum(int(row["count"]) for row in who(as_("manager"), JANUARY)) == 41
    assert as_("outsider").get(f"/orgs/globex/usage/who.csv{JANUARY}").status_code == 404


def test_with_daily_refresh_nothing_runs_ahead_of_the_figure(as_, operator, settings):
    settings.USAGE_REFRESH = "daily"
    operator.contracts()
    operator.load("time,event,device\n2025-01-05,open,a", wait=False)
    assert read(as_("manager").post(f"{BASE}/explain/{JANUARY}", follow=True)).all(
        "[role=status][data-poll]"
    )
    tasks.make_who_was_counted_list(*waiting_lists())
    assert (len(waiting_lists()), operator.usage()) == (1, {})


def test_the_skan_arithmetic_of_a_cut_month(as_, operator):
    operator.contracts({"meter": "attributed_installs", "start": "2025-01-10"})
    operator.load(
        "date,channel,attributed_installs,skan_installs\n2025-01-05,x,10,2\n2025-01-20,x,1,17"
    )
    page = as_("manager").get(
        f"{BASE}/explain/?contract=C-1&meter=attributed_installs&period=2025-01-10"
    )
    assert ["11", "19", "10", "9"] in read(page).figures("tbody tr")
    assert page.context["parts"] == [("x", 9)]


def test_a_month_that_an_earlier_release_counted_is_split_by_a_worker(as_, operator, acme):
    operator.contracts()
    operator.load("time,event,device\n2025-01-05,open,a")
    DailyUsage.objects.update(tally=None)
    assert as_("manager").get(f"{BASE}/explain/{JANUARY}").context["is_waiting"]
    tasks.add_tallies(acme.pk, DailyUsage.objects.get().meter_id, "2025-01-01")
    assert as_("manager").get(f"{BASE}/explain/{JANUARY}").context["parts"] == [("open", 1)]
