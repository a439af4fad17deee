"""What Renew proposes, and saves."""

from datetime import date

import pytest

from contracts.models import Contract
from plans.models import Plan
from tests.sales.helpers import confirm, url, with_row_counts

BILLED = {"bucket": "year", "fee": 3650, "invoice_from": "2025-01-01"}


def proposed(client):
    """The editor's fields, as a browser would post them."""
    forms = client.get(url("renew/")).context["forms"]
    fields = [field for form in (forms.contract, *forms.allowances) for field in form]
    values = {each.html_name: each.value() or "" for each in fields}
    return with_row_counts(values | {"action": "save"})


def end_early(client, day, fee):
    page = client.post(url("end/"), {"end": day, "fee": fee, "version": 1})
    if page.status_code == 200:
        confirm(client, page)


@pytest.mark.parametrize(
    ("terms", "fee", "dates"),
    [
        (BILLED, "credit", ["2025-02-01", "2026-01-31"]),
        (BILLED, "keep", ["2026-01-01", "2026-12-31"]),
        ({"end": "2025-06-30"}, "", ["2025-02-01", "2025-07-31"]),
    ],
)
def test_after_an_early_end_it_runs_as_long_as_was_signed(terms, fee, dates, as_, operator, clock):
    clock("2025-01-20 12:00")
    operator.contracts(terms)
    end_early(as_("sales"), "2025-01-31", fee)
    values = proposed(as_("sales"))
    assert [str(values["start"]), str(values["end"])] == dates


def test_charging_kept_days_again_is_pointed_out(as_, operator):
    operator.contracts(BILLED)
    sales = as_("sales")
    end_early(sales, "2025-09-22", "keep")
    page = sales.post(url("renew/"), proposed(sales) | {"start": "2025-09-23"})
    ((_, warning),) = page.context["options"][0].consequences.unbilled
    assert (warning.code, warning.params["days"].days) == ("days_charged_twice", 100)
    assert Contract.objects.count() == 1


def test_a_draft_renewal_is_opened(as_, operator):
    draft = {"contract_id": "C-2", "start": "2026-01-01", "end": "2026-12-31", "draft": "yes"}
    operator.contracts({}, draft)
    assert as_("sales").get(url("renew/")).url == url("edit/", "C-2")


def test_it_takes_no_fee_or_price_that_the_plan_gained_later(as_, operator):
    operator.contracts({"plan": "growth"})
    plan = Plan.objects.get(code="growth")
    plan.fee, plan.name = 99, "Growth Plus"
    plan.save()
    plan.offers.update(entered_price={"overage_price": "2"})
    sales = as_("sales")
    forms = sales.get(url("renew/")).context["forms"]
    for field in (forms.contract["fee"], forms.allowances[0]["overage_price"]):
        assert "placeholder" not in field.field.widget.attrs
    sales.post(url("renew/"), proposed(sales))
    renewal = Contract.objects.get(start=date(2026, 1, 1))
    assert (renewal.terms.is_invoiced, renewal.plan_name) == (False, "Growth Plus")
