from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import (
    OrganizationRequest,
    SignedInRequest,
    organization_view,
)
from accounts.models import Organization, Role


def home(request: SignedInRequest) -> HttpResponse:
    user = request.user
    if user.is_sales:
        return redirect("sales:portfolio")
    if not user.is_staff and (first := user.memberships.order_by("pk").first()):
        return redirect(first.organization)
    organizations = Organization.objects.filter(deleted_on=None) if user.is_staff else ()
    return render(request, "accounts/home.html", {"organizations": organizations})


@organization_view(lambda access: access.may_enter)
def organization(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    if request.access.may_see_usage:
        return redirect("usage:current_plan", organization.slug)
    if organization.deleted_on and request.access.may_see_invoices:
        return redirect("billing:invoices", organization.slug)
    admins = organization.memberships.filter(role=Role.ADMIN).select_related("user")
    return render(request, "accounts/ask_for_access.html", {"admins": admins})
