from dataclasses import replace
from decimal import Decimal

from contracts.models import Contract


def test_terms_are_compared_as_values(operator):
    operator.contracts({"fee": "10"}, {"fee": "10", "meter": "data_points", "overage_price": "2"})
    terms = Contract.objects.get().terms
    mau, data_points = terms.allowances
    assert terms.is_same_deal(replace(terms, fee=Decimal("10.00"), allowances=(data_points, mau)))
    assert terms.is_same_deal(replace(terms, allowances=(replace(mau, price_per=5), data_points)))
    assert not terms.is_same_deal(
        replace(terms, allowances=(mau, replace(data_points, price_per=5)))
    )
    assert not terms.is_same_deal(replace(terms, currency="EUR"))
