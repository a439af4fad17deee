"""Who may do what. Each page for an organization or for staff takes a decorator from here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.views.decorators.cache import never_cache

from accounts.models import OPERATIONS_ROLES, SALES_ROLES, Organization, Role, StaffRole, User


@dataclass(frozen=True)
class Access:
    """What one person may do in one organization. Views get it as `request.access`."""

    user: User
    organization: Organization
    role: str | None  # None for staff who are not members.

    @property
    def may_see_usage(self) -> bool:
        has_role = self.role in (Role.ADMIN, Role.MANAGER) or self.user.is_staff
        return has_role and not self.organization.deleted_on

    @property
    def may_see_invoices(self) -> bool:
        return self.role in (Role.ADMIN, Role.MANAGER) or self.user.is_sales

    @property
    def may_ask_for_limit(self) -> bool:
        return self.role in (Role.ADMIN, Role.MANAGER)

    @property
    def is_admin(self) -> bool:
        return self.role == Role.ADMIN

    @property
    def may_invite(self) -> bool:
        """Whether they may see the Members page, and invite and remove people."""
        return (self.is_admin or self.user.is_sales) and not self.organization.deleted_on

    @property
    def may_see_apps(self) -> bool:
        return (self.is_admin or self.user.is_staff) and not self.organization.deleted_on

    @property
    def own_organizations(self) -> QuerySet[Organization]:
        """The organizations that the menu offers to switch to."""
        return Organization.objects.with_member(self.user)


class SignedInRequest(HttpRequest):
    user: User


class OrganizationRequest(SignedInRequest):
    access: Access


View = Callable[..., HttpResponseBase]


def get_organization_or_404(slug: str) -> Organization:
    if not slug.isprintable():  # PostgreSQL raises an error on a NUL character.
        raise Http404
    return get_object_or_404(Organization, slug=slug)


def get_access_or_404(user: User, slug: str) -> Access:
    """An outsider gets the same 404 as for a wrong slug, and so cannot tell who is a customer."""
    organization = get_organization_or_404(slug)
    roles = organization.memberships.filter(user=user).order_by().values_list("role", flat=True)
    role = roles.first()
    if role is None and not user.is_staff:
        raise Http404
    return Access(user, organization, role)


def organization_view(
    is_allowed: Callable[[Access], bool],
) -> Callable[[Callable[Concatenate[OrganizationRequest, ...], HttpResponseBase]], View]:
    """Guards a view whose URL has an organization's `slug`, and sets `request.access`.

    Outsiders get 404. Members and staff for whom `is_allowed` is false get 403.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: OrganizationRequest, slug: str, **kwargs: Any) -> HttpResponseBase:
            request.access = get_access_or_404(request.user, slug)
            if not is_allowed(request.access):
                raise PermissionDenied
            return view(request, **kwargs)

        return never_cache(guarded)

    return decorate


def staff_view(*roles: str) -> Callable[[View], View]:
    """Guards a view for staff with one of these roles. Other staff get 403, and customers 404."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: SignedInRequest, **kwargs: Any) -> HttpResponseBase:
            if not request.user.is_staff:
                raise Http404
            if request.user.staff_role not in roles:
                raise PermissionDenied
            return view(request, **kwargs)

        return never_cache(guarded)

    return decorate


member_or_staff_required = organization_view(lambda access: True)
admin_required = organization_view(lambda access: access.is_admin)
invite_access_required = organization_view(lambda access: access.may_invite)
usage_access_required = organization_view(lambda access: access.may_see_usage)
invoice_access_required = organization_view(lambda access: access.may_see_invoices)
apps_access_required = organization_view(lambda access: access.may_see_apps)
staff_required = staff_view(*StaffRole)
sales_required = staff_view(*SALES_ROLES)
operations_required = staff_view(*OPERATIONS_ROLES)
owner_required = staff_view(StaffRole.OWNER)
