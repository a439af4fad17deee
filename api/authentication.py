"""Who is calling. A read or CRM key acts as the user who made it, and any other as nobody."""

from base64 import b64decode
from typing import Any

from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import exceptions
from rest_framework.authentication import BaseAuthentication
from rest_framework.request import Request

from accounts.keys import consume_rate_limit, find_key
from accounts.models import ApiKey


def key_of(request: Request) -> ApiKey | None:
    """None if the request came from a signed-in browser, or from nobody."""
    return request.auth if isinstance(request.auth, ApiKey) else None


class KeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, ApiKey] | None:
        token = self.get_token(request)
        if not token:
            return None
        key = find_key(token)
        if key is None:
            raise exceptions.AuthenticationFailed("This key is wrong, or has been revoked.")
        if not consume_rate_limit(key, settings.API_REQUESTS_PER_MINUTE):
            raise exceptions.Throttled(wait=60 - timezone.now().second)
        acts_as_maker = key.kind in (ApiKey.Kind.READ, ApiKey.Kind.CRM)
        user = key.made_by if acts_as_maker else AnonymousUser()
        return user, key

    def get_token(self, request: Request) -> str:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        return token.strip() if scheme.lower() == "bearer" else ""

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class WriteKeyAuthentication(KeyAuthentication):
    """Segment's clients send the key as the Basic user name, or as `writeKey` in the body."""

    def get_token(self, request: Request) -> str:
        scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "basic":
            try:
                return b64decode(encoded).decode().partition(":")[0]
            except ValueError:
                return ""
        write_key = request.data.get("writeKey") if isinstance(request.data, dict) else None
        if bearer_token := super().get_token(request):
            return bearer_token
        return write_key if isinstance(write_key, str) else ""


# These describe the two classes above in the OpenAPI schema. Defining them registers them.


class KeyScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = KeyAuthentication
    name = "key"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class WriteKeyScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = WriteKeyAuthentication
    name = "writeKey"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "http", "scheme": "basic"}
