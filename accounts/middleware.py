from collections.abc import Callable
from typing import Any

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.deprecation import MiddlewareMixin


class StaffTwoFactorMiddleware(MiddlewareMixin):
    """With STAFF_REQUIRE_2FA, staff reach nothing but sign-in pages until they have set it up."""

    def process_view(
        self, request: HttpRequest, view: Callable[..., Any], *arguments: Any
    ) -> HttpResponse | None:
        is_sign_in_page = request.path_info.startswith(("/accounts/", "/logo"))
        if not settings.STAFF_REQUIRE_2FA or is_sign_in_page or not request.user.is_staff:
            return None
        if is_mfa_enabled(request.user, ["totp"]):
            return None
        messages.warning(request, "Staff must use two-factor authentication. Set it up to go on.")
        return redirect("mfa_activate_totp")
