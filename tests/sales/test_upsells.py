"""What an upsell is filled in with, and what it is shown to bill later."""

import pytest
from django.core.exceptions import ValidationError

from billing.models import Invoice
from common.number_fields import MoneyField, QuantityField
from contracts.models import Contract
from sales.models import LimitRequest
from tests.sales.helpers import confirm
from tests.sales.test_amending import amend

BILLED = {"invoice_from": "2025-01-01", "end": "2025-08-31"}


@pytest.mark.parametrize(("limit", "per_unit"), [(300_000, 300), (250_001, 251)])
def test_data_points_that_are_asked_for_are_filled_in_per_unit(limit, per_unit, operator, as_):
    operator.contracts({"plan": "growth", "limit": 1000, "data_points_per_unit": 100})
    as_("admin").post("/orgs/acme/usage/ask/?meter=data_points", {"limit": limit})
    sales = as_("sales")
    page = sales.get(LimitRequest.objects.get().get_absolute_url())
    assert page.context["forms"].amendment.initial["data_points_per_unit"] == per_unit
    assert page.context["cautions"] == []
    (caution,) = amend(sales, "2025-06-15", "refresh", fee="5").context["cautions"]
    assert (caution.code, caution.params["limit"]) == ("request_not_met", 100_000)


@pytest.mark.parametrize(
    ("terms", "fee", "later", "total"),
    [
        (BILLED | {"fee": 310}, 620, [("07-16", None, 160), ("08-01", 310, 620)], "470.00 USD"),
        (BILLED, 620, [("07-16", None, 320), ("08-01", None, 620)], "940.00 USD"),
        ({"bucket": "year", "fee": 365}, 730, [("07-16", None, 169)], "169.00 USD"),
    ],
)
def test_a_future_fee_is_shown_as_it_is_then_billed(terms, fee, later, total, operator, as_, clock):
    operator.contracts(terms)
    page = amend(as_("sales"), "2025-07-16", fee=fee)
    shown = page.context["options"][0].consequences
    assert [(f"{each.day:%m-%d}", each.before, each.after) for each in shown.later] == later
    assert (shown.later_total, Contract.objects.get().version) == (total, 1)
    confirm(as_("sales"), page)
    clock("2025-07-01 15:00")
    operator.run("run_daily")
    for each in shown.later:
        clock(f"{each.day} 15:00")
        operator.run("run_daily")
        invoice = Invoice.objects.get(issued_at__date=each.day)
        assert (invoice.title, invoice.amount) == (each.title, each.after)


@pytest.mark.parametrize("field", [MoneyField(), QuantityField()])
def test_a_number_of_a_million_digits_is_refused(field):
    with pytest.raises(ValidationError) as error:
        field.clean("9" * 1_000_001)
    assert error.value.code == "too_long"
