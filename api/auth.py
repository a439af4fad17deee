"""Who is calling. A key has its maker's role, within the key's own scope."""

from base64 import b64decode
from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import exceptions
from rest_framework.authentication import BaseAuthentication
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.throttling import UserRateThrottle

from accounts.keys import find_key, take_turn
from accounts.models import ApiKey

if TYPE_CHECKING:
    from rest_framework.views import APIView


class KeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, ApiKey] | None:
        if not (token := self.token(request)):
            return None
        if not (key := find_key(token)):
            raise exceptions.AuthenticationFailed("This key is wrong, or has been revoked.")
        if not take_turn(key, settings.API_REQUESTS_PER_MINUTE):
            raise exceptions.Throttled(60 - timezone.now().second)
        return (AnonymousUser() if key.kind == ApiKey.Kind.INGEST else key.made_by), key

    def token(self, request: Request) -> str:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        return token.strip() if scheme.lower() == "bearer" else ""

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class WriteKeyAuthentication(KeyAuthentication):
    """Segment's clients send the key as the Basic user name, or as `writeKey` in the body."""

    def token(self, request: Request) -> str:
        scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "basic":
            try:
                return b64decode(encoded).decode().partition(":")[0]
            except ValueError:
                return ""
        in_body = request.data.get("writeKey") if isinstance(request.data, dict) else None
        return super().token(request) or (in_body if isinstance(in_body, str) else "")


class KeyScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class, name = KeyAuthentication, "key"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class WriteKeyScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class, name = WriteKeyAuthentication, "writeKey"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "http", "scheme": "basic"}


def key_of(request: Request) -> ApiKey | None:
    return request.auth if isinstance(request.auth, ApiKey) else None


class IsKnown(BasePermission):
    message = "An ingest key cannot read. Use a read key or a CRM key."

    def has_permission(self, request: Request, view: "APIView") -> bool:
        return request.user.is_authenticated


class Ingests(BasePermission):
    message = "Only an ingest key can send usage."

    def has_permission(self, request: Request, view: "APIView") -> bool:
        key = key_of(request)
        return key is not None and key.kind == ApiKey.Kind.INGEST


class IsVendorsProduct(Ingests):
    """An app's own ingest key may be out in the world, but the vendor's stays on its servers."""

    def has_permission(self, request: Request, view: "APIView") -> bool:
        key = key_of(request)
        return super().has_permission(request, view) and key is not None and key.app is None


class SessionThrottle(UserRateThrottle):
    rate = "600/min"

    def allow_request(self, request: Request, view: "APIView") -> bool:
        return key_of(request) is not None or super().allow_request(request, view)
