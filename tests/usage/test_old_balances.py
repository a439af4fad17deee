"""Balances pass over the empty months long before any contract, and stay exact."""

from datetime import datetime
from unittest import mock

import pytest
from dateutil.relativedelta import relativedelta
from django.core.management import CommandError

from contracts.models import Contract
from tests.helpers import csv_text
from tests.pages import figures
from tests.usage import plain_model
from usage.metering import recount
from usage.models import DailyUsage, UsageImport

METERS = ("contacts", "addressable_users", "passes_installed", "wallet_items")
BLANK = dict.fromkeys(("id", "user", "channel", "pass", "pipeline", "kind", "stage"), "")
EVENTS = [
    BLANK
    | {"time": datetime.fromisoformat(time), "quantity": 1}
    | {"medium": medium, "event": event, "device": device, **more}
    for time, medium, event, device, more in (
        ("1990-01-05", "email", "subscribe", "for ever", {}),
        ("1990-01-05", "email", "subscribe", "leaves", {}),
        ("1990-01-05", "app", "open", "lapses", {"user": "u"}),
        ("1990-01-05", "app", "open", "too late", {}),
        ("1990-01-05", "wallet", "pass_install", "phone", {"pass": "p"}),
        ("2023-01-09", "email", "unsubscribe", "leaves", {}),
        ("2023-01-09", "app", "open", "lapses in the gap", {}),
        ("2023-01-09", "app", "purchase", "too late", {}),
        ("2023-01-09", "email", "subscribe", "theirs", {"user": "u"}),
        ("2025-01-20", "app", "open", "lapses", {}),
    )
]


@pytest.fixture(autouse=True)
def _a_contract_from_2025(operator, clock):
    clock("2025-01-25 12:00")
    operator.contracts(*({"meter": meter} for meter in METERS))


def load(operator, events):
    operator.load(csv_text(events).encode())


def assert_matches_model(operator, events, first_month):
    months = [first_month]
    while months[-1] < datetime.fromisoformat("2025-01-01"):
        months.append(months[-1] + relativedelta(months=1))
    expected = plain_model.figures([events], months)
    assert {meter: operator.usage(meter) for meter in METERS} == {
        meter: expected[meter] for meter in METERS
    }


def test_an_event_in_1990_is_one_count_more_than_the_months_that_pages_show(operator):
    with mock.patch.object(recount, "count", wraps=recount.count) as count:
        load(operator, EVENTS[:1])
    assert count.call_count == 1 + 13
    assert operator.usage("contacts") == {"2025-01-01": 1}


@pytest.mark.slow
def test_old_events_that_come_late_or_are_undone_give_the_models_figures(operator):
    january = datetime.fromisoformat("2025-01-01")
    load(operator, EVENTS[5:])
    load(operator, EVENTS[:5])
    assert_matches_model(operator, EVENTS, january)
    operator.run("undo_import", UsageImport.objects.earliest("pk").pk)
    operator.run("run_daily")
    assert_matches_model(operator, EVENTS[:5], january)
    operator.run("verify")


def test_an_address_lapses_in_months_that_are_passed_over(operator):
    load(operator, EVENTS[2:3])
    assert [str(month) for _, month in DailyUsage.objects.app_months()] == ["1990-01-01"]


def test_verify_finds_a_month_that_should_not_have_been_passed_over(operator):
    load(operator, EVENTS[:1])
    Contract.objects.update(start="2024-12-01")
    with pytest.raises(CommandError):
        operator.run("verify")
    assert ["2023-12", "0", "1"] in [
        figures(line) for line in operator.printed.getvalue().splitlines() if "Contacts" in line
    ]


@pytest.mark.slow
def test_a_contract_that_is_backdated_has_the_months_that_were_passed_over(operator):
    load(operator, EVENTS)
    operator.contracts(*({"meter": meter, "start": "2023-10-01"} for meter in METERS))
    operator.run("run_daily")
    assert_matches_model(operator, EVENTS, datetime.fromisoformat("2023-10-01"))
    operator.run("verify")
