"""Staff are told when totals come to less than the events that they stand in for."""

import pytest
from django.urls import reverse
from django.utils import timezone

from operations.models import ToldNews
from usage.intake.totals import import_totals
from usage.metering.hidden_usage import hidden_with_import, recently_hidden
from usage.models import UsageImport


@pytest.fixture(autouse=True)
def _contract(acme, operator):
    operator.contracts()


def open_app(operator, day, people):
    rows = "".join(f"{day},open,{day}-{number}\n" for number in range(people))
    return operator.load(f"time,event,device\n{rows}")


def last_import():
    return UsageImport.objects.latest("pk")


def figures(found):
    return [(each.reported, each.from_events, each.import_number) for each in found]


def told(user):
    return ToldNews.objects.filter(user=user, key__startswith="hidden:").count()


def test_a_low_total_is_on_its_receipt_before_it_is_counted_and_until_it_is_undone(operator):
    open_app(operator, "2025-05-05", 30)
    output = operator.load("month,app,meter,quantity\n2025-05,shop,mau,7", "", wait=False)
    totals = last_import()
    assert f"undo_import {totals.pk}" in output.told
    assert figures(hidden_with_import(totals)) == [(7, 30, totals.pk)]
    operator.run("undo_import", totals.pk)
    assert recently_hidden(timezone.now()) == []


def test_events_that_come_after_the_total_name_its_import(operator):
    total = {"organization": "acme", "app": "shop", "meter": "mau", "month": "2025-05"}
    totals = import_totals("Over HTTP", [total | {"quantity": 0}]).usage_import
    assert f"undo_import {totals.pk}" in open_app(operator, "2025-05-05", 3).told
    assert figures(recently_hidden(timezone.now())) == [(0, 3, totals.pk)]


@pytest.mark.parametrize(("total", "on_receipt"), [(30, False), (31, False), (29, True)])
def test_totals_that_about_agree_are_no_news(operator, total, on_receipt):
    open_app(operator, "2025-05-05", 30)
    operator.totals({"2025-05": total})
    assert bool(hidden_with_import(last_import())) == on_receipt
    assert recently_hidden(timezone.now()) == []


def test_events_after_the_last_total_are_hidden_only_once_the_month_is_over(operator, clock):
    open_app(operator, "2025-06-05", 3)
    open_app(operator, "2025-06-14", 4)
    operator.load("date,app,meter,quantity\n2025-06-13,shop,mau,3", "")
    assert hidden_with_import(last_import()) == []
    clock("2025-07-02 12:00")
    assert figures(recently_hidden(timezone.now())) == [(3, 7, last_import().pk)]


def test_a_total_from_this_morning_is_not_blamed_for_the_rest_of_the_day(operator):
    open_app(operator, "2025-06-05", 3)
    operator.totals({"2025-06": 3})
    open_app(operator, "2025-06-15", 4)
    assert recently_hidden(timezone.now()) == []


def test_the_import_that_hides_the_most_is_named(operator):
    operator.contracts({"meter": "attributed_installs"})
    operator.load("time,event,channel\n2025-05-05,install,x\n2025-05-06,install,x")
    operator.load("date,channel,attributed_installs\n2025-05-05,x,0")
    low = last_import()
    operator.load("date,meter,quantity\n2025-05-06,attributed_installs,1")
    assert figures(recently_hidden(timezone.now())) == [(1, 2, low.pk)]


def test_any_cut_of_a_final_month_is_mailed_once_and_shown_only_to_staff(
    operator, clock, people, as_
):
    open_app(operator, "2025-05-05", 30)
    operator.run("run_daily")
    clock("2025-06-16 15:00")
    operator.totals({"2025-05": 29})
    for day in (16, 17):
        clock(f"2025-06-{day} 15:30")
        operator.run("run_daily")
    assert (told(people.sales), told(people.operations), told(people.owner)) == (1, 1, 1)
    query = {"contract": "C-1", "meter": "mau", "period": "2025-05-01"}
    page = reverse("portal:explain", args=["acme"], query=query)
    shown = as_("operations").get(page).context["hidden_usage"]
    assert figures(shown) == [(29, 30, last_import().pk)]
    assert as_("operations").get(reverse("operations:status")).context["hidden_usage"] == shown
    assert as_("admin").get(page).context["hidden_usage"] == []
