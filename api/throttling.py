from typing import TYPE_CHECKING

from rest_framework.request import Request
from rest_framework.throttling import UserRateThrottle

from api.authentication import key_of

if TYPE_CHECKING:  # That module imports this one, through the settings.
    from rest_framework.views import APIView


class SessionThrottle(UserRateThrottle):
    """Limits requests from signed-in browsers. `KeyAuthentication` limits those with a key."""

    rate = "600/min"

    def allow_request(self, request: Request, view: "APIView") -> bool:
        if key_of(request):
            return True
        return super().allow_request(request, view)
