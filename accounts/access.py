"""Who may do what. Pages are guarded by `organization_view` or `staff_view`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.views.decorators.cache import never_cache

from accounts.models import Organization, Role, User


@dataclass(frozen=True)
class Access:
    """One person's standing in one organization."""

    user: User
    organization: Organization
    role: str | None

    @classmethod
    def of(cls, user: User, slug: str) -> "Access":
        """To an outsider, there is no such organization."""
        organization = find_organization(slug)
        roles = organization.memberships.filter(user=user).order_by()
        access = cls(user, organization, roles.values_list("role", flat=True).first())
        if not access.may_enter:
            raise Http404
        return access

    @property
    def may_enter(self) -> bool:
        return self.role is not None or self.user.is_staff

    @property
    def may_see_usage(self) -> bool:
        has_role = self.role in (Role.ADMIN, Role.MANAGER) or self.user.is_staff
        return has_role and not self.organization.deleted_on

    @property
    def may_see_invoices(self) -> bool:
        return self.role in (Role.ADMIN, Role.MANAGER) or self.user.is_sales

    @property
    def is_admin(self) -> bool:
        return self.role == Role.ADMIN

    @property
    def may_invite(self) -> bool:
        """Also to see the members and the apps."""
        return (self.is_admin or self.user.is_sales) and not self.organization.deleted_on

    @property
    def switchable(self) -> QuerySet[Organization]:
        return organizations_of(self.user)


class SignedInRequest(HttpRequest):
    user: User


class OrganizationRequest(SignedInRequest):
    access: Access


View = Callable[..., HttpResponseBase]


def find_organization(slug: str) -> Organization:
    if not slug.isprintable():  # PostgreSQL would raise on a NUL.
        raise Http404
    return get_object_or_404(Organization, slug=slug)


def organizations_of(user: User) -> QuerySet[Organization]:
    return Organization.objects.filter(memberships__user=user)


def organization_view(
    allowed: Callable[[Access], bool],
) -> Callable[[Callable[Concatenate[OrganizationRequest, ...], HttpResponseBase]], View]:
    """Outsiders get 404, as if there were no such organization; the wrong role gets 403."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: OrganizationRequest, slug: str, **kwargs: Any) -> HttpResponseBase:
            request.access = Access.of(request.user, slug)
            if not allowed(request.access):
                raise PermissionDenied
            return view(request, **kwargs)

        return never_cache(guarded)

    return decorate


def staff_view(*roles: str) -> Callable[[View], View]:
    """To customers, staff pages do not exist."""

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
