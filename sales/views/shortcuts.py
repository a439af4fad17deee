"""What the views for Sales share."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect

from accounts.access import (
    OrganizationRequest,
    View,
    member_or_staff_required,
    organization_view,
    sales_required,
)
from common.forms import posted_number
from contracts.models import Contract


def sales_may_see(view: View) -> View:
    """Guards a page for Sales that shows one organization, deleted or not."""
    return sales_required(member_or_staff_required(view))


def sales_may_change(view: View) -> View:
    """Guards a page for Sales that changes one organization, which must not be deleted."""
    not_deleted = organization_view(lambda access: not access.organization.deleted_on)
    return sales_required(not_deleted(view))


def get_contract_or_404(request: OrganizationRequest, pk: int) -> Contract:
    return get_object_or_404(request.access.organization.contracts.with_terms(), pk=pk)


def redirect_to_contract(contract: Contract) -> HttpResponse:
    return redirect("sales:contract", contract.organization.slug, contract.pk)


def posted_version(request: OrganizationRequest) -> int:
    """The version of the contract that the form was showing. No contract is at version 0."""
    return posted_number(request, "version")
