"""Which kind of key a view takes. What a caller may do in one organization is in `access.py`."""

from typing import TYPE_CHECKING

from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from accounts.models import ApiKey
from api.authentication import key_of

if TYPE_CHECKING:  # That module imports this one, through the settings.
    from rest_framework.views import APIView


class CanRead(BasePermission):
    message = "This key only sends usage. To read, use a read key or a CRM key."

    def has_permission(self, request: Request, view: "APIView") -> bool:
        return request.user.is_authenticated


class CanSendEvents(BasePermission):
    message = "Only a public key or an ingest key can send events."

    def has_permission(self, request: Request, view: "APIView") -> bool:
        key = key_of(request)
        return key is not None and key.kind in (ApiKey.Kind.PUBLIC, ApiKey.Kind.INGEST)


class CanSendTotals(BasePermission):
    message = "Only an ingest key can send totals."

    def has_permission(self, request: Request, view: "APIView") -> bool:
        key = key_of(request)
        return key is not None and key.kind == ApiKey.Kind.INGEST


class HasVendorIngestKey(BasePermission):
    """An ingest key for any app. One app's key may be in the hands of that app's customer."""

    def has_permission(self, request: Request, view: "APIView") -> bool:
        key = key_of(request)
        return key is not None and key.kind == ApiKey.Kind.INGEST and key.app is None
