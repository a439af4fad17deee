"""The hooks through which django-allauth learns how this site signs people in."""

import logging
import time
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialLogin
from django.conf import settings
from django.http import HttpRequest
from django.shortcuts import render
from django.urls import reverse

from accounts.invitations import accept_invitation
from accounts.locking import locked
from accounts.members import end_access_of_unproved_holder, find_or_create_user
from accounts.models import Invitation, User
from common.vendor import PRODUCT_NAME, absolute_url, load_vendor

logger = logging.getLogger(__name__)

SIGNED_IN_AT = "signed_in_at"  # A key in the session.
RECENT_SIGN_IN_SECONDS = 300
HIDDEN_MESSAGES = ("account/messages/logged_in.txt",)


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def get_reset_password_from_key_url(self, key: str) -> str:
        """Builds the link from SITE_URL, since the request's Host header could be forged."""
        user, token = key.split("-", 1)
        return absolute_url(reverse("account_reset_password_from_key", args=[user, token]))

    def set_password(self, user: User, password: str) -> None:
        if self.request.user != user:  # By a password link, so it may be in new hands.
            end_access_of_unproved_holder(user)
        super().set_password(user, password)

    def login(self, request: HttpRequest, user: User) -> None:
        super().login(request, user)
        request.session[SIGNED_IN_AT] = time.time()

    def is_reauthentication_required(self, *, app: str) -> bool:
        """Someone who signed in during the last five minutes is not asked to do so again."""
        seconds_signed_in = time.time() - self.request.session.get(SIGNED_IN_AT, 0)
        if seconds_signed_in < RECENT_SIGN_IN_SECONDS:
            return False
        return bool(super().is_reauthentication_required(app=app))

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kw: Any
    ) -> None:
        if message_template not in HIDDEN_MESSAGES:
            super().add_message(request, level, message_template, *args, **kw)


class SecondFactorAdapter(DefaultMFAAdapter):
    def get_totp_issuer(self) -> str:
        return load_vendor().name or PRODUCT_NAME


class SingleSignOnAdapter(DefaultSocialAccountAdapter):
    """Lets in people who have an account or an invitation, at an address the provider confirms."""

    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> None:
        if sociallogin.is_existing:
            return
        email = _confirmed_email(sociallogin)
        invitations = list(
            Invitation.objects.usable().filter(email=email).exclude(invited_by__email=email)
        )
        if not invitations and not User.objects.filter(email=email).exists():
            page = render(request, "accounts/not_invited.html", {"email": email}, status=403)
            raise ImmediateHttpResponse(page)
        with locked(*(invitation.organization_id for invitation in invitations)):
            user = find_or_create_user(email)
            for invitation in invitations:
                accept_invitation(invitation, user)
            sociallogin.connect(request, user)

    def on_authentication_error(
        self, request: HttpRequest, provider: Any, exception: Exception | None = None, **kwargs: Any
    ) -> None:
        if exception:
            logger.warning("Single sign-on failed: %s", exception)


def _confirmed_email(sociallogin: SocialLogin) -> str:
    for address in sociallogin.email_addresses:
        email = str(address.email).lower()
        if address.verified or settings.OIDC_TRUST_EMAIL or email == _domain_verified(sociallogin):
            return email
    return ""


def _domain_verified(sociallogin: SocialLogin) -> str:
    """Entra ID sends no `email_verified`. Its `xms_edov` vouches for the token's address."""
    for claims in map(sociallogin.account.extra_data.get, ("id_token", "userinfo")):
        if claims and str(claims.get("xms_edov")).lower() in ("true", "1"):
            return str(claims.get("email")).lower()
    return ""
