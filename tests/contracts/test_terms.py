from dataclasses import replace
from decimal import Decimal

from contracts.models import Contract
from tests.messages import contract_counts


def test_terms_are_compared_as_values(operator):
    operator.contracts({"fee": "10"}, {"fee": "10", "meter": "data_points", "overage_price": "2"})
    terms = Contract.objects.get().terms
    mau, data_points = terms.allowances
    assert terms.is_same_deal(replace(terms, fee=Decimal("10.00"), allowances=(data_points, mau)))
    repriced = replace(data_points, price=replace(data_points.price, per=5))
    assert not terms.is_same_deal(replace(terms, allowances=(mau, repriced)))
    assert not terms.is_same_deal(replace(terms, currency="EUR"))


def test_units_without_a_price_are_no_term(operator):
    operator.contracts()
    assert contract_counts(operator.contracts({"price_per": 5}).told).unchanged == 1
