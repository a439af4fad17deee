"""The daily run passes over idle organizations, and shares the rest among workers."""

import shutil
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from accounts.models import Organization
from alerts.models import Alert
from billing.models import Invoice
from operations.daily import run as daily_run
from operations.daily.idle_organizations import idle_organizations
from operations.models import DailyRunBatch
from usage.metering.attempts import SkipHeld
from usage.models import FinalMonth, LastUpdate, TaskFailure


def sign(operator, names, **terms):
    operator.contracts(*({"contract_id": n, "organization": n, "fee": 5} | terms for n in names))


def test_idle_organizations_cost_no_query_of_their_own_and_no_file(operator):
    def queries_with(more):
        sign(operator, more)
        for name in more:
            operator.load("time,event,device\n2025-01-05,open,a", org=name)
        operator.run("run_daily")
        shutil.rmtree(operator.folder / "storage")
        operator.run("run_daily")
        with CaptureQueriesContext(connection) as captured:
            operator.run("run_daily")
        return len(captured)

    assert queries_with("a") == queries_with("bcd")
    assert not TaskFailure.objects.exists()


def test_an_idle_organizations_page_still_says_that_it_was_checked(operator, clock):
    sign(operator, ["acme"])
    operator.run("run_daily")
    clock("2025-06-20 12:00")
    operator.run("run_daily")
    clock("2025-06-21 12:00")
    assert idle_organizations(list(Organization.objects.all()), timezone.now())
    operator.run("run_daily")
    assert LastUpdate.objects.get().at.day == 21


def test_an_organization_is_idle_on_just_the_days_when_a_run_would_change_nothing(
    operator, time_machine, monkeypatch
):
    sign(operator, ["acme"], overage_price=1, end="2025-07-20")
    operator.totals({"2025-05": 3, "2025-06": 12})
    operator.run("run_daily")
    monkeypatch.setattr(daily_run, "idle_organizations", lambda *arguments: set())

    def results():
        return [model.objects.count() for model in (Invoice, FinalMonth, Alert)]

    busy_days = 0
    for _ in range(55):
        time_machine.shift(timedelta(days=1))
        is_idle = bool(idle_organizations(list(Organization.objects.all()), timezone.now()))
        before = results()
        daily_run.run_daily(timezone.now())
        assert is_idle == (results() == before), timezone.now()
        busy_days += not is_idle
    assert busy_days >= 3


@pytest.mark.parametrize("helper", ["works", "dies", "comes late"])
def test_whatever_a_helping_worker_does_each_invoice_is_issued_once(operator, monkeypatch, helper):
    monkeypatch.setattr(daily_run, "BATCH_SIZE", 2)
    sign(operator, "abcde", start="2025-06-01", end="2026-05-31")
    offered = []

    def claim_offered():
        for batch_id in offered:
            daily_run.claim_batch(batch_id, SkipHeld.NEVER)

    def ask_for_help(batch_ids):
        offered.extend(batch_ids)
        if helper == "works":
            claim_offered()
            assert Invoice.objects.count() == 3
        elif helper == "dies":
            DailyRunBatch.objects.filter(pk__in=batch_ids).update(is_claimed=True)

    assert daily_run.run_daily(timezone.now(), ask_for_help=ask_for_help) == []
    claim_offered()
    assert sorted(Invoice.objects.values_list("number", flat=True)) == [1, 2, 3, 4, 5]
    assert not DailyRunBatch.objects.exists()
