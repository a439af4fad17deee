"""A contract's JSON, with a field for each declared term.

These check only JSON's types. `contract_terms.py` checks the values, with the editor's forms.
"""

from collections.abc import Iterable
from typing import Any

from django import forms
from rest_framework import serializers

from api.serializers import LimitedListField, StrictSerializer
from common.number_fields import MoneyField
from contracts import declarations
from contracts.declarations import Declaration

MAX_AMENDED_LIMITS = 4000

Fields = dict[str, serializers.Field[Any, Any, Any, Any]]


def _fields_for(terms: Iterable[Declaration]) -> Fields:
    return {term.public_name: _field_for(term) for term in terms}


def _field_for(term: Declaration) -> serializers.Field[Any, Any, Any, Any]:
    required = term.field.required
    options: dict[str, Any] = {"required": required, "allow_null": not required}
    options["help_text"] = term.api_help
    match term.field:
        case MoneyField():
            options["help_text"] = term.api_help or "A decimal, as text."
            return serializers.CharField(max_length=100, **options)
        case forms.IntegerField():
            return serializers.IntegerField(**options)
        case forms.DateField():
            return serializers.DateField(**options)
        case forms.BooleanField():
            return serializers.BooleanField(**options)
    is_free_text = type(term.field) is forms.CharField
    return serializers.CharField(allow_blank=is_free_text and not required, **options)


class LimitSerializer(StrictSerializer):
    def get_fields(self) -> Fields:
        return _fields_for(declarations.LIMIT_TERMS)


class AllowanceChangeSerializer(StrictSerializer):
    def get_fields(self) -> Fields:
        return _fields_for(declarations.ALLOWANCE_CHANGE_TERMS)


class AmendmentSerializer(StrictSerializer):
    """A change from a date on. A field that is null or left out keeps what was in force."""

    def get_fields(self) -> Fields:
        limits = LimitedListField(child=AllowanceChangeSerializer(), required=False, max_length=200)
        return _fields_for(declarations.AMENDMENT_TERMS) | {"limits": limits}


class AmendmentListField(LimitedListField):
    def to_internal_value(self, data: Any) -> Any:
        amendments = data if isinstance(data, list) else []
        lists = (each.get("limits") for each in amendments if isinstance(each, dict))
        if sum(len(each) for each in lists if isinstance(each, list)) > MAX_AMENDED_LIMITS:
            raise serializers.ValidationError(
                f"Together they change over {MAX_AMENDED_LIMITS:,} limits. Send fewer."
            )
        return super().to_internal_value(data)


class ContractSerializer(StrictSerializer):
    def get_fields(self) -> Fields:
        terms = _fields_for(declarations.CONTRACT_TERMS)
        return {
            "contract_id": terms.pop("contract_id"),
            "status": serializers.CharField(
                read_only=True, help_text="draft, upcoming, current or terminated"
            ),
            "version": serializers.IntegerField(
                required=False,
                min_value=1,
                max_value=2**31 - 1,
                help_text="Send it back, and a newer edit is not overwritten.",
            ),
            **{name: terms.pop(name) for name in declarations.FIRST_COLUMNS if name in terms},
            "draft": serializers.BooleanField(default=False),
            "limits": LimitedListField(child=LimitSerializer(), min_length=1, max_length=200),
            **terms,
            "amendments": AmendmentListField(
                child=AmendmentSerializer(),
                required=False,
                max_length=200,
                help_text="All of them. The fields above are the first terms. "
                "If left out, they stay.",
            ),
            "warnings": serializers.ListField(
                child=serializers.CharField(),
                read_only=True,
                help_text="In the reply to a change, if anything may not be meant "
                "or goes unbilled.",
            ),
        }
