"""Contracts, for reading and for a CRM to write. Views' docstrings appear in the API reference."""

from typing import Any

from django.http import Http404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.access import Access
from accounts.models import Organization
from api.access import acting_user, get_usage, require_access
from api.authentication import key_of
from api.contract_serializers import ContractSerializer
from api.contract_terms import contract_values, terms_from_values
from contracts.forms import FormValues
from contracts.models import Contract
from contracts.storing import Author
from contracts.terms import Terms
from sales.changes import EditedMeanwhile, save_proposals
from sales.consequences import consequences_of
from sales.proposals import propose
from sales.warnings import warnings_about


@extend_schema(tags=["contracts"])
class ContractView(GenericAPIView[Any]):
    serializer_class = ContractSerializer

    def require_sales(self) -> Access:
        return require_access(
            self.request, self.kwargs["slug"], lambda access: access.user.is_sales
        )

    def visible_contracts(self) -> list[Contract]:
        usage = get_usage(self.request, self.kwargs["slug"])
        return usage.visible_contracts(as_staff=acting_user(self.request).is_staff)

    def serialize(self, contract: Contract) -> Any:
        user = acting_user(self.request)
        with_prices = user.is_sales or not user.is_staff  # Operations staff see no prices.
        values = contract_values(contract, with_prices=with_prices, with_notes=user.is_sales)
        return ContractSerializer(values).data

    def validate(self, data: Any) -> FormValues:
        serializer = ContractSerializer(data=data)
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)

    def save(self, organization: Organization, stored: Contract | None, terms: Terms) -> Any:
        """Returns the reply's body."""
        now = timezone.now()
        proposal = propose(organization, stored, terms, now.date())
        change = proposal.changes[0]
        proposal.check(change)
        unbilled = [message for _, message in consequences_of(proposal, now).unbilled]
        author = Author(acting_user(self.request), str(key_of(self.request) or "the API"))
        save_proposals([proposal], author)
        warnings = [each.for_api() for each in warnings_about(terms, change.old_terms) + unbilled]
        return self.serialize(change.new) | ({"warnings": warnings} if warnings else {})


class ContractList(ContractView):
    @extend_schema(operation_id="contracts_list", responses=ContractSerializer(many=True))
    def get(self, request: Request, slug: str) -> Response:
        """An organization's contracts."""
        page: Any = self.paginate_queryset(self.visible_contracts())  # type: ignore[arg-type]
        return self.get_paginated_response([self.serialize(contract) for contract in page])

    @extend_schema(responses={201: ContractSerializer})
    def post(self, request: Request, slug: str) -> Response:
        """Creates a contract, for Sales. A field that is left out takes the plan's default."""
        organization = self.require_sales().organization
        terms = terms_from_values(self.validate(request.data))
        return Response(self.save(organization, None, terms), status=201)


class ContractDetail(ContractView):
    def get(self, request: Request, slug: str, contract_id: str) -> Response:
        """One contract."""
        return Response(self.serialize(self._get_contract_or_404(contract_id)))

    def put(self, request: Request, slug: str, contract_id: str) -> Response:
        """Replaces all the terms, for Sales."""
        self.require_sales()
        return self._update(self._get_contract_or_404(contract_id), request.data)

    def patch(self, request: Request, slug: str, contract_id: str) -> Response:
        """Changes the fields that are sent, for Sales. A list is replaced as a whole."""
        self.require_sales()
        contract = self._get_contract_or_404(contract_id)
        data = request.data
        if isinstance(data, dict):  # The serializer refuses anything else.
            data = self.serialize(contract) | data
        return self._update(contract, data)

    def _get_contract_or_404(self, reference: str) -> Contract:
        for contract in self.visible_contracts():
            if contract.reference == reference:
                return contract
        raise Http404

    def _update(self, contract: Contract, data: Any) -> Response:
        values = self.validate(data)
        terms = terms_from_values(values, contract.terms)
        if values.get("version", contract.version) != contract.version:
            raise EditedMeanwhile(contract)
        return Response(self.save(contract.organization, contract, terms))
