"""Reconciling charges with invoices and waivers, in memory."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from billing.issuing import plan_invoices
from billing.ledger import Ledger
from billing.models import Invoice, Waiver
from billing.reconciling import reconcile
from common.dates import month_end
from tests.plain_values import amendment, day, make_contract, make_counted, make_terms, rate
from usage.metering.finality import months_due_to_be_final
from usage.reporting.organization_usage import PreloadedUsage

JANUARY = {"end": day("2025-01-31")}
OVERAGE = make_terms(price=rate("1"), **JANUARY)
FEE = make_terms(fee=Decimal(310), **JANUARY)


class Books:
    """Does to a ledger in memory what daily runs and Sales do to the database."""

    def __init__(self, **contract_fields):
        self.ledger, self.contract_fields = Ledger(), contract_fields

    def plan(self, today, terms, usage):
        contract, counted = make_contract(terms, **self.contract_fields), make_counted(usage)
        counted.final_months = {each: [] for each in months_due_to_be_final([contract], today)}
        found = reconcile(PreloadedUsage(counted, today, [contract]), self.ledger)
        return plan_invoices(found, today)

    def run(self, today, terms, usage=0):
        """Returns what is issued and what is held. `usage` is January's."""
        plan = self.plan(day(today), terms, {"2025-01-05": usage})
        found = [
            [(each.title, each.difference) for each in part]
            for part in (plan.to_issue, plan.to_hold)
        ]
        for each in plan.to_issue:
            self.issue(each)
        return tuple(found)

    def issue(self, each):
        assert sum(line.amount for line in each.lines) == each.difference
        invoice = Invoice(
            number=len(self.ledger.invoices) + 1,
            kind="adjustment" if each.is_adjustment else each.charge.kind,
            amount=each.difference,
            issued_at=datetime(*each.today.timetuple()[:3], tzinfo=UTC),
            **Invoice.fields_for(each.contract, each.charge),
        )
        self.ledger.invoices.append(invoice)

    def waive(self, each):
        amounts = {"invoiced": each.invoiced, "due": each.owed}
        fields = Waiver.fields_for(each.contract, each.charge)
        self.ledger.waivers.append(Waiver(pk=len(self.ledger.waivers) + 1, **amounts, **fields))


@pytest.mark.parametrize(
    ("today", "terms", "usage", "issued"),
    [
        ("2024-12-31", FEE, 0, []),
        ("2025-01-01", FEE, 0, [("Fee", 310)]),
        ("2025-02-08", OVERAGE, 130, []),
        ("2025-02-09", OVERAGE, 130, [("Overage", 30)]),
        ("2025-02-09", OVERAGE, 100, [("Overage", 0)]),
        ("2025-02-09", replace(FEE, invoice_from=day("2025-01-02")), 0, []),
        ("2025-02-09", replace(OVERAGE, invoice_from=day("2025-01-31")), 130, [("Overage", 30)]),
        ("2025-02-09", replace(OVERAGE, invoice_from=day("2025-02-01")), 130, []),
    ],
)
def test_first_invoices(today, terms, usage, issued):
    books = Books()
    assert books.run(today, terms, usage) == (issued, [])
    assert books.run(today, terms, usage) == ([], [])


@pytest.mark.parametrize(
    ("today", "terms", "usage", "issued", "held"),
    [
        ("2025-05-10", OVERAGE, 150, [("Overage adjustment", 20)], []),
        ("2025-05-11", OVERAGE, 150, [], [("Overage adjustment", 20)]),
        ("2025-03-01", OVERAGE, 0, [("Overage adjustment", -30)], []),
        ("2025-03-01", make_terms(**JANUARY), 130, [("Overage adjustment", -30)], []),
        (
            "2025-03-01",
            replace(OVERAGE, currency="EUR"),
            130,
            [("Overage", 30), ("Overage adjustment", -30)],
            [],
        ),
        ("2025-06-01", replace(OVERAGE, currency="EUR"), 130, [], [("Overage adjustment", -30)]),
    ],
)
def test_what_follows_an_invoice_of_30_on_february_9(today, terms, usage, issued, held):
    books = Books()
    books.run("2025-02-09", OVERAGE, 130)
    assert books.run(today, terms, usage) == (issued, held)


@pytest.mark.parametrize(("usage", "billed"), [(160, 0), (180, 20), (140, 0), (120, -10)])
def test_a_waiver_from_30_to_60_covers_only_that_step(usage, billed):
    books = Books()
    books.run("2025-02-09", OVERAGE, 130)
    (held,) = books.plan(day("2025-06-01"), OVERAGE, {"2025-01-05": 160}).to_hold
    books.waive(held)
    _, held = books.run("2025-06-02", OVERAGE, usage)
    assert sum(amount for _, amount in held) == billed


@pytest.mark.parametrize(("entered_on", "is_held"), [("2025-09-29", False), ("2025-09-30", True)])
def test_an_amendment_entered_within_90_days_needs_no_approval(entered_on, is_held):
    terms, books = make_terms(bucket="year", fee=Decimal(365)), Books()
    books.run("2025-01-01", terms)
    doubled = amendment("2025-07-01", fee=Decimal(730), entered_on=day(entered_on))
    issued, held = books.run(entered_on, replace(terms, amendments=(doubled,)))
    assert (held if is_held else issued) == [("Fee adjustment", 184)]


def test_ending_early_credits_days_that_were_billed_elsewhere():
    terms = make_terms(bucket="year", fee=Decimal(3650), end=day("2025-09-22"))
    books = Books(signed_on=day("2025-06-15"), billed_elsewhere_until=day("2025-12-31"))
    assert books.run("2025-06-16", terms) == ([], [("Fee adjustment", -1000)])


def cents(amount):
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


def plain_costs(terms, usage):
    """What each month costs, worked out day by day."""
    costs, (allowance,) = Counter(), terms.allowances
    used = 0
    for period in terms.span.periods():
        used = used if terms.is_annual else 0
        over_before = max(used - allowance.limit, 0)
        used += sum(usage.get(each, 0) for each in period.dates())
        new_overage = max(used - allowance.limit, 0) - over_before
        costs[f"overage:{period.start:%Y-%m}"] = cents(new_overage * allowance.price.amount)
        if not terms.is_annual:
            share = terms.fee * period.days / month_end(period.start).day
            costs[f"fee:{period.start:%Y-%m}"] = cents(share)
    if terms.is_annual:
        costs["fee:year-1"] = cents(terms.fee * terms.span.days / 365)
    return costs


days = st.dates(day("2025-01-01"), day("2025-04-30"))
versions = st.builds(
    make_terms,
    limit=st.integers(0, 40),
    price=st.sampled_from([rate("0.125"), rate("1"), rate("2.5")]),
    fee=st.sampled_from([Decimal(0), Decimal("99.99"), Decimal(310)]),
    bucket=st.sampled_from(["month", "year"]),
    end=days,
)
histories = st.lists(
    st.tuples(
        st.sampled_from([1, 20, 50, 95]),
        versions,
        st.dictionaries(days, st.integers(1, 40), max_size=4),
    ),
    min_size=1,
    max_size=5,
)


@settings(max_examples=300)
@given(histories)
def test_whatever_was_edited_on_the_way_the_invoices_sum_to_the_last_terms(history):
    books, today = Books(), day("2025-01-01")
    for wait, terms, usage in [*history, (365, *history[-1][1:])]:
        today += timedelta(wait)
        for _ in range(2):  # An invoice that replaces another waits for that one's credit.
            plan = books.plan(today, terms, usage)
            for each in plan.to_issue + plan.to_hold:
                books.issue(each)
        assert not any(books.plan(today, terms, usage))

    billed = Counter()
    for invoice in books.ledger.invoices:
        billed[invoice.charge] += invoice.amount
    assert billed == plain_costs(terms, usage)
    first_invoices = [each.charge for each in books.ledger.invoices if each.kind != "adjustment"]
    assert len(first_invoices) == len(set(first_invoices))
