from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from django.http import HttpRequest
from django.urls import reverse

from common.vendor import absolute_url

SELF_EVIDENT = ("account/messages/logged_in.txt",)


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def get_reset_password_from_key_url(self, key: str) -> str:
        """Links in mail lead to SITE_URL, whatever host the request named."""
        user, token = key.split("-", 1)
        return absolute_url(reverse("account_reset_password_from_key", args=[user, token]))

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kw: Any
    ) -> None:
        if message_template not in SELF_EVIDENT:
            super().add_message(request, level, message_template, *args, **kw)
