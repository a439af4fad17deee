"""Contracts, for reading and for a CRM to write. They are validated as in the editor."""

from decimal import Decimal
from typing import Any

from django import forms
from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from api.access import access_to, account_of, caller
from api.auth import key_of
from api.serializers import Shape
from common.dates import utc_today
from common.errors import Refusal
from common.formats import either, quoted
from contracts.forms import ContractForm, LimitForm, Values, form_values
from contracts.models import Contract
from contracts.storing import Author
from contracts.terms import Terms
from contracts.validation import InvalidTerms, build_terms
from sales.changes import create_contract, update_contract

OPTIONAL: dict[str, Any] = {"required": False, "allow_null": True}
PRICES = ("fee", "overage_price", "price_per")


class LimitSerializer(Shape):
    meter = s.CharField(**OPTIONAL)
    limit = s.IntegerField(**OPTIONAL)
    limit_from = s.DateField(**OPTIONAL, help_text="Makes this a later limit of the meter.")
    overage_price = s.CharField(**OPTIONAL, help_text="A decimal, as text.")
    price_per = s.IntegerField(**OPTIONAL)


class ContractSerializer(Shape):
    contract_id = s.CharField()
    status = s.CharField(read_only=True, help_text="draft, upcoming, current or terminated")
    version = s.IntegerField(
        required=False,
        min_value=1,
        max_value=2**31 - 1,
        help_text="Send it back, and a newer edit is not overwritten.",
    )
    plan = s.CharField()
    start = s.DateField()
    end = s.DateField()
    bucket = s.CharField(**OPTIONAL, help_text="month or year")
    support_plan = s.CharField(**OPTIONAL, help_text="standard or professional")
    data_points_per_unit = s.IntegerField(**OPTIONAL)
    currency = s.CharField(**OPTIONAL)
    fee = s.CharField(**OPTIONAL, help_text="A decimal, as text.")
    invoice_from = s.DateField(**OPTIONAL)
    draft = s.BooleanField(default=False)
    limits = s.ListField(child=LimitSerializer(), min_length=1, max_length=200)


def described(contract: Contract, *, with_prices: bool) -> Values:
    def plain(values: Values) -> Values:
        return {
            name: f"{value.normalize():f}" if isinstance(value, Decimal) else value
            for name, value in values.items()
            if with_prices or name not in PRICES
        }

    values, allowances, changes = form_values(contract.terms)
    return plain(values) | {
        "contract_id": contract.reference,
        "status": contract.status(utc_today()),
        "version": contract.version,
        "draft": contract.draft,
        "limits": list(map(plain, allowances + changes)),
    }


def terms_of(values: Values, stored: Contract | None) -> Terms:
    contract = _cleaned(ContractForm(values | {"reference": values["contract_id"]}), "")
    limits = [
        _cleaned(LimitForm(limit), f"limits[{n}].") for n, limit in enumerate(values["limits"])
    ]
    try:
        return build_terms(
            contract, limits, draft=values["draft"], stored=stored.terms if stored else None
        )
    except InvalidTerms as error:
        place = "" if error.row is None else f"limits[{error.row}]."
        raise Refusal(f"{place}{error.field}: {error}") from None


def _cleaned(form: forms.Form, place: str) -> Values:
    for name, errors in form.errors.items():
        codes = [str(code) for code, _ in getattr(form.fields[name], "choices", ()) if code]
        advice = f"Use {either(codes)}." if codes else errors[0]
        label = "contract_id" if name == "reference" else name
        raise Refusal(f"{place}{label}, {quoted(str(form.data.get(name)))}: {advice}")
    return form.cleaned_data


@extend_schema(tags=["contracts"])
class ContractView(GenericAPIView[Any]):
    serializer_class = ContractSerializer

    def visible(self) -> list[Contract]:
        account, as_staff = account_of(self.request, self.kwargs["slug"])
        return account.visible(as_staff=as_staff)

    def shown(self, contract: Contract) -> Any:
        user = caller(self.request)
        return ContractSerializer(
            described(contract, with_prices=user.is_sales or not user.is_staff)
        ).data

    def written(self, values: Any) -> Values:
        serializer = ContractSerializer(data=values)
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)

    @property
    def author(self) -> Author:
        return Author(caller(self.request), str(key_of(self.request) or "the API"))


class ContractList(ContractView):
    @extend_schema(operation_id="contracts_list", responses=ContractSerializer(many=True))
    def get(self, request: Request, slug: str) -> Response:
        """An organization's contracts."""
        page: Any = self.paginate_queryset(self.visible())  # type: ignore[arg-type]
        return self.get_paginated_response([self.shown(contract) for contract in page])

    @extend_schema(responses={201: ContractSerializer})
    def post(self, request: Request, slug: str) -> Response:
        """Creates a contract, for Sales. A field that is left out takes the plan's default."""
        organization = access_to(request, slug, lambda access: access.user.is_sales).organization
        terms = terms_of(self.written(request.data), None)
        return Response(self.shown(create_contract(organization, terms, self.author)), status=201)


class ContractDetail(ContractView):
    def get(self, request: Request, slug: str, contract_id: str) -> Response:
        """One contract."""
        return Response(self.shown(self._stored()))

    def put(self, request: Request, slug: str, contract_id: str) -> Response:
        """Replaces all the terms, for Sales."""
        return self._update(keep_unmentioned=False)

    def patch(self, request: Request, slug: str, contract_id: str) -> Response:
        """Changes the fields that are sent, for Sales. `limits` is replaced as a whole."""
        return self._update(keep_unmentioned=True)

    def _stored(self) -> Contract:
        for contract in self.visible():
            if contract.reference == self.kwargs["contract_id"]:
                return contract
        raise Http404

    def _update(self, *, keep_unmentioned: bool) -> Response:
        access_to(self.request, self.kwargs["slug"], lambda access: access.user.is_sales)
        stored, sent = self._stored(), self.request.data
        values = self.written(
            self.shown(stored) | sent if keep_unmentioned and isinstance(sent, dict) else sent
        )
        version = values.get("version", stored.version)
        return Response(
            self.shown(update_contract(stored, version, terms_of(values, stored), self.author))
        )
