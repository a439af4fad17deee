from datetime import date

import pytest
from django.test import Client

from contracts.models import Contract
from tests.helpers import at_once
from tests.messages import says
from tests.pages import read
from tests.sales.helpers import confirm, url, with_row_counts

NEW = "/sales/orgs/acme/contracts/new/"
FORM = with_row_counts(
    {
        "reference": "C-9",
        "plan": "growth",
        "start": "2025-01-01",
        "end": "2025-12-31",
        "bucket": "month",
        "allowances-0-meter": "mau",
        "allowances-0-limit": "5M",
        "action": "save",
    }
)
RAMP = {
    "changes-0-meter": "mau",
    "changes-0-limit": "6,000,000",
    "changes-0-limit_from": "2025-03-01",
    "changes-TOTAL_FORMS": 1,
}


def edit(limit, version=1, **more):
    return FORM | {"reference": "C-1", "allowances-0-limit": limit, "version": version} | more


def test_a_contract_with_data_points_and_a_later_limit(as_, operator):
    as_("sales").post(NEW, FORM | RAMP | {"data_points_per_unit": "200"})
    limits = [int(row["limit"]) // 10**6 for row in operator.report()]
    assert limits == [5, 5, 6, 6, 6, 6, 1000, 1000, 1200, 1200, 1200, 1200]


def test_the_next_free_id_is_suggested(as_, operator, settings):
    operator.contracts({"contract_id": "ABR-000122"})
    assert 'value="ABR-000123"' in as_("sales").get(NEW).text
    settings.CONTRACT_ID_PREFIX = "X"
    assert 'value="X000001"' in as_("sales").get(NEW).text


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"end": "2026-01-01"}, "C-9 would overlap C-1"),
        ({"reference": "c-1"}, "Another contract has this ID"),
        ({"allowances-0-limit": "lots"}, "Write a whole number"),
        ({"plan": "deeplink", "bucket": "year"}, "has no limits per year"),
        (RAMP | {"changes-0-limit_from": "2026-03-01"}, "No month or contract year starts"),
        (RAMP | {"changes-0-limit_from": ""}, "is required"),
    ],
)
def test_a_refusal_says_why_and_keeps_what_was_typed(typed, message, as_, operator):
    operator.contracts({"start": "2026-01-01", "end": "2026-12-31"})
    page = as_("sales").post(NEW, FORM | typed | {"fee": "1,234.5"}).text
    assert message in page
    assert 'value="1,234.5"' in page
    assert Contract.objects.count() == 1


@pytest.mark.django_db(transaction=True)
def test_of_overlapping_contracts_saved_at_once_one_is_refused(people):
    def saving(reference):
        client = Client()
        client.force_login(people.sales)
        return lambda: client.post(NEW, FORM | {"reference": reference}).text

    pages = at_once(*map(saving, "ABCD"))
    winner = Contract.objects.get()
    assert sum(says(page, "contracts_overlap", other=winner) for page in pages) == 3


def test_saving_over_a_newer_edit_is_refused_until_confirmed(as_, operator):
    operator.contracts({"plan": "growth"})
    operator.contracts({"plan": "growth", "limit": 20})
    page = as_("sales").post(url("edit/"), edit("33")).text
    for text in ("someone changed this contract", "<del>10</del> → <ins>20</ins>", 'value="33"'):
        assert text in page
    assert operator.report()[0]["limit"] == "20"
    as_("sales").post(url("edit/"), edit("33", version=[1, 2]))
    assert operator.report()[0]["limit"] == "33"


def test_the_history_says_who_changed_what(as_, operator):
    operator.contracts({"plan": "growth"})
    page = as_("sales").post(url("edit/"), edit("2K"), follow=True).text
    for text in ("through import of file1.csv", "by sales@example.com", "<ins>2,000</ins>"):
        assert text in page


def test_the_preview_tries_the_terms_and_lists_changed_overage(as_, operator):
    operator.contracts({"plan": "growth"})
    operator.totals({"2024-06": 99, "2024-07": 16, "2025-02": 12, "2025-03": 18})
    preview = as_("sales").post(url("edit/"), edit("15", action="refresh")).context
    tried = preview["comparison"].new.allowances
    assert [(trial.months_over, trial.overage) for trial in tried] == [(2, 1 + 3)]
    changes = [(str(c.period), c.before, c.after) for c in preview["consequences"].overage_changes]
    assert changes == [("Feb 2025", 2, 0), ("Mar 2025", 8, 3)]
    assert Contract.objects.get().version == 1


def test_a_draft_starts_the_count_and_can_be_activated(as_, operator):
    operator.load("time,event,device\n2025-01-05,open,a")
    assert "Counting starts once" in as_("sales").post(NEW, FORM | {"action": "refresh"}).text
    as_("sales").post(NEW, FORM | {"action": "draft"})
    operator.run("run_daily")
    assert ["1"] in read(as_("sales").get(url("edit/", "C-9"))).figures("p")
    assert operator.report() == []
    as_("sales").post(url("activate/", "C-9"), {"version": 1})
    assert operator.usage() == {"2025-01-01": 1}


def test_a_draft_that_overlaps_stays_a_draft_and_only_drafts_are_deleted(as_, operator):
    operator.contracts({}, {"contract_id": "D", "draft": "yes"})
    refused = as_("sales").post(url("activate/", "D"), {"version": 1}, follow=True)
    assert says(refused, "contracts_overlap", contract_id="D", other="C-1")
    for reference in ("C-1", "D"):
        as_("sales").post(url("delete/", reference), {"version": 1})
    assert [contract.reference for contract in Contract.objects.all()] == ["C-1"]


def test_ending_early_shows_changed_overage_first(as_, operator):
    operator.contracts({}, {"limit": 20, "limit_from": "2025-09-01"})
    operator.totals({"2025-05": 31})
    ending = {"end": "2025-05-20", "version": 1}
    page = as_("sales").post(url("end/"), ending)
    assert read(page).row("May 1 – 20, 2025") == ["0", "10"]
    confirm(as_("sales"), page)
    terms = Contract.objects.get().terms
    assert (terms.end, terms.amendments) == (date(2025, 5, 20), ())


@pytest.mark.parametrize(
    ("start", "end", "next_start", "next_end"),
    [
        ("2024-11-24", "2025-11-23", "2025-11-24", "2026-11-23"),
        ("2024-12-01", "2025-02-28", "2025-03-01", "2025-05-31"),
    ],
)
def test_a_renewal_is_prefilled_from_the_next_day(start, end, next_start, next_end, as_, operator):
    dates = {"start": start, "end": end, "fee": "99.50"}
    operator.contracts(dates, dates | {"limit": 2000, "limit_from": "2025-02-01"})
    page = as_("sales").get(url("renew/")).text
    for value in (next_start, next_end, "2,000", "99.5", "ABR-000001"):
        assert f'value="{value}"' in page


@pytest.mark.parametrize(
    "step", [{"action": "remove:allowances-1"}, {"plan": "deeplink", "action": "refresh"}]
)
def test_a_later_limit_never_moves_to_another_meter(step, as_):
    second = {
        "allowances-1-meter": "emails",
        "allowances-1-limit": "1",
        "allowances-TOTAL_FORMS": 2,
        "changes-0-meter": "emails",
    }
    page = as_("sales").post(NEW, FORM | RAMP | {"plan": "custom"} | second | step)
    assert page.context["forms"].later_limits.forms == []
    assert "A later limit is left out" in page.text


def test_saving_a_draft_that_was_deleted_keeps_what_was_typed(as_, operator):
    operator.contracts({"draft": "yes"})
    editor = url("edit/")
    as_("sales").post(url("delete/"), {"version": 1})
    page = as_("sales").post(editor, edit("77")).text
    assert "someone deleted this draft" in page
    assert 'value="77"' in page


def test_the_preview_lists_the_invoices_that_would_follow(as_, operator):
    priced = {"fee": "100", "invoice_from": "2025-05-01", "action": "refresh"}
    invoices = as_("sales").post(NEW, FORM | priced).context["consequences"].coming.invoices
    assert [(str(t.period), t.amount) for t in invoices] == [
        ("May 2025", 100),
        ("Jun 2025", 100),
    ]
