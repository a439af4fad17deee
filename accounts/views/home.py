"""The start pages, which send each person on to the first page that their role allows."""

from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import OrganizationRequest, SignedInRequest, member_or_staff_required
from accounts.models import Organization


def home(request: SignedInRequest) -> HttpResponse:
    user = request.user
    if user.is_owner:
        return redirect("owner:landing")
    if user.is_sales:
        return redirect("sales:portfolio")
    if user.is_staff:
        context = {"organizations": Organization.objects.not_deleted()}
        return render(request, "accounts/home.html", context)
    if membership := user.memberships.order_by("pk").first():
        return redirect(membership.organization)
    return render(request, "accounts/home.html")


@member_or_staff_required
def organization(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    if request.access.may_see_usage:
        return redirect("portal:current_plan", organization.slug)
    if organization.deleted_on and request.access.may_see_invoices:
        return redirect("portal:invoices", organization.slug)
    admins = organization.memberships.admins().select_related("user")
    return render(request, "accounts/ask_for_access.html", {"admins": admins})
