from dataclasses import fields
from decimal import Decimal

import pytest
from django import forms

from contracts.declarations import ALL_TERMS, AMENDABLE, CONTRACT_TERMS, Declaration
from contracts.models import Amendment, Contract
from contracts.stages import AmendmentTerms, Stage
from contracts.terms import Terms
from tests.sales.helpers import url

NAMES = {term.name for term in CONTRACT_TERMS}


def test_each_term_has_its_attributes_and_columns():
    assert {field.name for field in fields(Terms)} >= NAMES
    assert {field.name for field in Contract._meta.fields} >= NAMES
    for declared in (fields(Stage), fields(AmendmentTerms), Amendment._meta.fields):
        assert {field.name for field in declared} & NAMES == set(AMENDABLE)


def test_a_term_is_money_unless_it_says_otherwise():
    assert Declaration("discount", forms.IntegerField()).is_money
    assert {term.name for term in ALL_TERMS if term.is_money} >= {"fee", "overage_price"}


@pytest.mark.parametrize("price", ["0", "0.00000025", "1200"])
def test_the_editor_opens_with_a_preview_of_any_stored_price(price, operator, as_):
    operator.contracts({"overage_price": price})
    comparison = as_("sales").get(url("edit/")).context["comparison"]
    assert comparison.new.terms.allowances[0].price.amount == Decimal(price)
