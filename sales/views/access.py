from django.shortcuts import get_object_or_404

from accounts.access import OrganizationRequest, View, organization_view, staff_view
from accounts.models import StaffRole
from contracts.models import Contract

sales_only = staff_view(StaffRole.SALES)


def sales_view(view: View) -> View:
    """A page for Sales that shows one organization, deleted or not."""
    return sales_only(organization_view(lambda access: True)(view))


def changing_view(view: View) -> View:
    """A page for Sales that changes one organization."""
    return sales_only(organization_view(lambda access: not access.organization.deleted_on)(view))


def contract_of(request: OrganizationRequest, pk: int) -> Contract:
    contracts = Contract.objects.with_terms().filter(organization=request.access.organization)
    return get_object_or_404(contracts, pk=pk)


def posted_version(request: OrganizationRequest) -> int:
    """The version of the contract that the form was showing. No contract is at version 0."""
    text = request.POST.get("version", "")
    return int(text) if text.isdecimal() and len(text) < 9 else 0
