"""What a caller may do in one organization. The API gives the same access as the pages."""

from collections.abc import Callable
from typing import cast

from django.http import Http404
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request

from accounts.access import Access, get_access_or_404
from accounts.models import User
from api.authentication import key_of
from common.dates import utc_today
from usage.reporting.organization_usage import OrganizationUsage


def acting_user(request: Request) -> User:
    """The user whose roles apply. For a read key, that is its maker without any staff role."""
    user = cast("User", request.user)
    key = key_of(request)
    if key and key.organization:
        return User(pk=user.pk, email=user.email)
    return user


def require_access(request: Request, slug: str, is_allowed: Callable[[Access], bool]) -> Access:
    """Outsiders get 404. Members and staff for whom `is_allowed` is false get 403."""
    key = key_of(request)
    if key and key.organization and key.organization.slug != slug:
        raise Http404
    access = get_access_or_404(acting_user(request), slug)
    if not is_allowed(access):
        raise PermissionDenied("Your role does not include this.")
    return access


def get_usage(request: Request, slug: str) -> OrganizationUsage:
    """The organization's contracts and usage as of today, if the caller may see them."""
    access = require_access(request, slug, lambda access: access.may_see_usage)
    return OrganizationUsage(access.organization, utc_today())
