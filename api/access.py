from collections.abc import Callable
from typing import cast

from django.http import Http404
from rest_framework.exceptions import PermissionDenied
from rest_framework.pagination import PageNumberPagination
from rest_framework.request import Request

from accounts.access import Access
from accounts.models import User
from api.auth import key_of
from common.dates import utc_today
from usage.reporting.organization_usage import Account


class Pages(PageNumberPagination):
    page_size, page_size_query_param, max_page_size = 100, "page_size", 1000


def caller(request: Request) -> User:
    """A read key has none of its maker's standing as staff."""
    key = key_of(request)
    user = cast("User", request.user)
    return User(pk=user.pk, email=user.email) if key and key.organization else user


def access_to(request: Request, slug: str, allowed: Callable[[Access], bool]) -> Access:
    key = key_of(request)
    if key and key.organization and key.organization.slug != slug:
        raise Http404
    access = Access.of(caller(request), slug)
    if not allowed(access):
        raise PermissionDenied("Your role does not include this.")
    return access


def account_of(request: Request, slug: str) -> tuple[Account, bool]:
    """The organization's account, and whether the caller sees it as staff do."""
    access = access_to(request, slug, lambda access: access.may_see_usage)
    return Account(access.organization, utc_today()), access.user.is_staff
