"""Amending, activating, ending and cancelling on the Sales pages."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import Invoice
from contracts.models import Contract
from tests.messages import says
from tests.pages import read
from tests.sales.helpers import confirm, shown_invoices, url, with_row_counts

PRICED = {"fee": 300, "overage_price": "1", "invoice_from": "2025-01-01", "limit": 100}


def amend(client, effective, action="save", address="amend/", **typed):
    version = Contract.objects.get(reference="C-1").version
    data = {"effective": effective, "action": action, "version": version, "current-0-meter": "mau"}
    data |= {name.replace("__", "-"): value for name, value in typed.items()}
    return client.post(url(address), with_row_counts(data), follow=True)


def save_amendment(client, effective, **typed):
    return confirm(client, amend(client, effective, **typed))


def issued_by_a_run(operator):
    last = Invoice.objects.count()
    operator.run("run_daily")
    return [(each.title, str(each.period), each.amount) for each in Invoice.objects.all()[last:]]


@pytest.fixture
def sales(as_, operator):
    operator.contracts(PRICED)
    operator.totals({"2025-03": 130, "2025-05": 150})
    operator.run("run_daily")
    return as_("sales")


def test_an_amendment_from_next_month_bills_nothing_yet(sales, operator):
    assert 'value="2025-07-01"' in sales.get(url("amend/")).text
    page = amend(sales, "2025-07-01", fee="500", current__0__limit="200", note="<b>Upsell</b>")
    page = confirm(sales, page)
    for text in (
        "is amended from Jul 1, 2025",
        "<del>100</del> → <ins>200</ins>",
        "&lt;b&gt;Upsell",
    ):
        assert text in page.text
    assert Contract.objects.get().history.first().differences == [
        ["Amendment of Jul 1, 2025", "", "<b>Upsell</b>"],
        ["Monthly fee from Jul 1, 2025", "300.00 USD", "500.00 USD"],
        ["MAU limit from Jul 1, 2025", "100", "200"],
    ]
    assert issued_by_a_run(operator) == []


def test_the_comparison_prices_both_terms_on_the_last_year(sales):
    page = amend(sales, "2025-07-01", "refresh", fee="400", current__0__limit="140")
    comparison = page.context["comparison"]
    assert [(side.fees, side.overage_cost) for side in comparison.sides] == [(3600, 80), (4800, 10)]
    assert "4,810.00 USD" in page.text
    renewal = sales.get(url("renew/")).context["comparison"]
    assert [side.total for side in renewal.sides] == [3680, 3680]


def test_a_backdated_amendment_is_confirmed_with_what_the_run_then_issues(sales, operator):
    page = amend(sales, "2025-05-01", fee="400", current__0__limit="140")
    assert Contract.objects.get().version == 1
    assert "160.00 USD" in page.text
    shown = shown_invoices(page)
    assert read(confirm(sales, page)).all(".notice.success")
    issued = issued_by_a_run(operator)
    assert [each[:3] for each in shown] == issued
    assert [amount for _, _, amount in issued] == [100, -40, 100]


def test_the_list_has_overage_that_the_run_is_about_to_make_final(sales, as_, operator, clock):
    operator.totals({"2025-06": 170})
    clock("2025-07-08 15:30")
    operator.run("run_daily")
    page = amend(as_("sales"), "2025-06-01", current__0__limit="150")
    assert shown_invoices(page) == [("Overage", "Jun 2025", 20, False)]
    confirm(sales, page)
    clock("2025-07-09 15:00")
    assert issued_by_a_run(operator) == [("Overage", "Jun 2025", 20)]


def test_invoices_that_changed_since_they_were_shown_are_shown_again(sales, operator):
    page = amend(sales, "2025-05-01", current__0__limit="140")
    operator.totals({"2025-05": 145})
    again = confirm(sales, page)
    assert again.context["has_changed"]
    assert (shown_invoices(again)[0][2], Contract.objects.get().version) == (-45, 1)


def test_going_back_keeps_what_was_typed(sales):
    page = amend(sales, "2025-05-01", fee="412")
    form = sales.post(url("amend/"), dict(page.context["posted"]) | {"back": "yes"})
    assert 'value="412"' in form.text
    assert Contract.objects.get().version == 1


@pytest.mark.parametrize(
    ("effective", "typed", "code", "details"),
    [
        ("2026-01-01", {"fee": "1"}, "amendment_outside_contract", {}),
        (
            "2025-07-10",
            {"current__0__limit": "50"},
            "lower_limit_in_mid_bucket",
            {"start": "Aug 1, 2025"},
        ),
        ("2025-07-01", {"current__0__remove": "on"}, "amendment_leaves_no_allowance", {}),
        ("2025-07-01", {"plan": "wallet"}, "amended_meter_not_sold", {"meter": "MAU"}),
        ("2025-07-01", {"added__0__meter": "emails"}, "limit_missing", {"meter": "Emails"}),
    ],
)
def test_a_bad_amendment_is_refused_with_its_remedy(effective, typed, code, details, sales):
    save_amendment(sales, "2025-09-01", fee="700")
    assert says(amend(sales, effective, **typed), code, **details)
    assert Contract.objects.get().version == 2


def test_an_amendment_needs_a_change_and_a_date_of_its_own(sales):
    save_amendment(sales, "2025-09-01", fee="700")
    assert "Nothing changes yet" in amend(sales, "2025-07-01", fee="300").text
    assert "has an amendment of this date" in amend(sales, "2025-09-01", fee="999").text
    assert read(amend(sales, "", fee="1")).all("#id_effective_error")
    assert Contract.objects.get().version == 2


def test_a_later_amendment_that_sets_the_same_term_is_pointed_out(sales):
    amend(sales, "2025-09-01", current__0__limit="200")
    page = amend(sales, "2025-07-01", "refresh", current__0__limit="500")
    assert says(page, "amendment_overridden", day="Sep 1, 2025")


def test_an_amendment_can_be_corrected_and_cancelled(sales):
    save_amendment(sales, "2025-09-01", fee="700", current__0__limit="200")
    assert 'value="700"' in sales.get(url("amendments/2025-09-01/")).text
    save_amendment(sales, "2025-10-01", address="amendments/2025-09-01/", fee="650")
    (amendment,) = Contract.objects.get().terms.amendments
    assert (amendment.effective, amendment.fee, amendment.allowances) == (
        date(2025, 10, 1),
        650,
        (),
    )
    page = sales.post(url("amendments/2025-10-01/cancel/"), {"version": 3})
    page = confirm(sales, page)
    assert read(page).all(".notice.success")
    assert Contract.objects.get().terms.amendments == ()


def test_an_amendment_over_a_newer_edit_is_refused(sales, operator):
    page = amend(sales, "2025-05-01", fee="400")
    operator.contracts(PRICED | {"limit": 101})
    assert read(confirm(sales, page)).all(".notice.warning input[name=version][value=2]")
    assert Contract.objects.get().terms.amendments == ()


def test_a_renewal_starts_from_the_last_terms(sales):
    save_amendment(sales, "2025-09-10", fee="777", plan="growth", current__0__limit="250")
    page = sales.get(url("renew/")).text
    for text in ('value="777"', 'value="250"', 'value="growth" selected'):
        assert text in page


@pytest.mark.parametrize(("option", "months"), [(0, 6), (1, 0)])
def test_a_late_contract_is_billed_from_its_start_or_from_today(option, months, as_, operator):
    operator.contracts({"fee": 300, "draft": "yes"})
    page = as_("sales").post(url("activate/"), {"version": 1})
    assert ["1,800.00 USD"] in read(page).figures("p")
    assert len(shown_invoices(page, option)) == months
    confirm(as_("sales"), page, option)
    assert len(issued_by_a_run(operator)) == months


@pytest.mark.parametrize(("choice", "credits"), [("credit", [Decimal("-100.00")]), ("keep", [])])
def test_ending_early_credits_or_keeps_the_fee(choice, credits, sales, operator, clock):
    page = sales.post(url("end/"), {"end": "2025-06-20", "fee": choice, "version": 1})
    confirm(sales, page)
    operator.contracts(PRICED | {"end": "2025-06-20"})  # A file that does not know of the choice.
    clock("2025-08-01 15:00")
    issued = issued_by_a_run(operator)
    assert [amount for title, _, amount in issued if title.startswith("Fee")] == credits


def test_only_a_contract_that_has_not_begun_can_be_cancelled(sales, operator):
    operator.contracts({"contract_id": "C-2", "start": "2026-01-01", "end": "2026-12-31"})
    assert says(sales.post(url("cancel/"), {"version": 1}, follow=True), "contract_has_begun")
    sales.post(url("cancel/", "C-2"), {"version": 1})
    assert [contract.draft for contract in Contract.objects.all()] == [False, True]


def test_the_editor_names_the_days_that_a_year_leaves_out(as_, operator):
    operator.contracts({"bucket": "year", "start": "2025-01-24", "end": "2026-01-23"})
    assert says(
        as_("sales").get(url("edit/")), "days_left_out", meter="MAU", days="Jan 24 – 31, 2025"
    )


def test_a_later_amendment_does_not_bring_back_a_removed_allowance(as_, operator):
    emails = {"meter": "emails", "overage_price": 2}
    operator.contracts({}, emails, {"meter": "emails", "effective": "2025-10-01", "limit": 500})
    page = amend(as_("sales"), "2025-07-01", current__1__meter="emails", current__1__remove="on")
    assert says(page, "amendment_invalid", effective="Oct 1, 2025")
    assert says(page, "amended_allowance_gone", meter="Emails")
    assert Contract.objects.get().version == 1


@pytest.mark.parametrize(
    ("typed", "is_said"),
    [
        ({"current__0__limit": "200"}, True),
        ({"current__0__limit": "200", "fee": "500"}, False),
        ({"current__0__limit": "50"}, False),
    ],
)
def test_a_higher_limit_for_the_same_fee_is_pointed_out(typed, is_said, sales):
    page = amend(sales, "2025-07-01", action="preview", **typed).text
    assert read(page).row("Fees")[0] == "3,600.00 USD"
    assert (says(page, "limit_raised_for_free")) == is_said
