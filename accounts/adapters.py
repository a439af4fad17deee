import time
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialLogin
from django.conf import settings
from django.db import transaction
from django.http import HttpRequest
from django.shortcuts import render
from django.urls import reverse

from accounts.invitations import accept, open_invitations
from accounts.members import find_or_create_user
from accounts.models import User
from common.vendor import absolute_url

SIGNED_IN_AT = "signed_in_at"
JUST_NOW_SECONDS = 300
SELF_EVIDENT = ("account/messages/logged_in.txt",)


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def get_reset_password_from_key_url(self, key: str) -> str:
        """Links in mail lead to SITE_URL, whatever host the request named."""
        user, token = key.split("-", 1)
        return absolute_url(reverse("account_reset_password_from_key", args=[user, token]))

    def login(self, request: HttpRequest, user: User) -> None:
        super().login(request, user)
        request.session[SIGNED_IN_AT] = time.time()

    def is_reauthentication_required(self, *, app: str) -> bool:
        """Someone who has only just signed in is not asked again."""
        just_now = time.time() - self.request.session.get(SIGNED_IN_AT, 0) < JUST_NOW_SECONDS
        return not just_now and bool(super().is_reauthentication_required(app=app))

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kw: Any
    ) -> None:
        if message_template not in SELF_EVIDENT:
            super().add_message(request, level, message_template, *args, **kw)


class SingleSignOnAdapter(DefaultSocialAccountAdapter):
    """Lets in people who have an account or an invitation, at an address the provider confirms."""

    @transaction.atomic
    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> None:
        if sociallogin.is_existing:
            return
        addresses = sociallogin.email_addresses
        email = next(
            (a.email.lower() for a in addresses if a.verified or settings.OIDC_TRUST_EMAIL), ""
        )
        invitations = list(open_invitations().filter(email=email))
        if not invitations and not User.objects.filter(email=email).exists():
            page = render(request, "accounts/not_invited.html", {"email": email}, status=403)
            raise ImmediateHttpResponse(page)
        user = find_or_create_user(email)
        for invitation in invitations:
            accept(invitation, user)
        sociallogin.connect(request, user)
