"""django-allauth's pages that depend on a mail server or a single sign-on provider.

allauth answers 500 when either is down. These say what is wrong instead.
"""

from collections.abc import Callable
from functools import wraps
from smtplib import SMTP, SMTPSenderRefused
from typing import Any, cast

from allauth.account import views as allauth_views
from allauth.account.forms import ResetPasswordForm
from allauth.socialaccount.helpers import render_authentication_error
from django import forms
from django.conf import settings
from django.core.mail import get_connection
from django.core.mail.backends import smtp
from django.core.mail.message import sanitize_address
from django.http import HttpRequest, HttpResponse

from common.errors import Refusal
from common.forms import refusal_as_form_error
from common.messages import Message
from common.sending import mail


class PasswordResetForm(ResetPasswordForm):  # type: ignore[misc]
    """Gives the same answer for every address, so that nobody learns which have accounts."""

    def save(self, request: HttpRequest, **kwargs: Any) -> None:
        if not mail.is_delivered():
            raise Refusal("no_mail_server")
        if not _mail_server_is_ready():
            raise Refusal("mail_not_taken")
        try:
            super().save(request, **kwargs)
        except OSError as error:  # Only an address with an account gets this far.
            mail.note_failure(error)


class PasswordResetView(allauth_views.PasswordResetView):  # type: ignore[misc]
    form_class = PasswordResetForm

    def form_valid(self, form: forms.Form) -> Any:
        with refusal_as_form_error(form):
            return super().form_valid(form)
        return self.form_invalid(form)


class RequestCodeView(allauth_views.RequestReauthenticationCodeView):  # type: ignore[misc]
    def form_valid(self, form: forms.Form) -> Any:
        cause = Message("no_mail_server")
        if mail.is_delivered():
            try:
                return super().form_valid(form)
            except OSError as error:
                mail.note_failure(error)
                cause = Message("mail_not_taken")
        text = Message("code_not_sent", cause=cause).for_page()
        form.add_error(None, forms.ValidationError(text, cause.code))
        return self.form_invalid(form)


def with_outage_page(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """Shows allauth's own error page when the provider's configuration cannot be fetched."""

    @wraps(view)
    def guarded(request: HttpRequest, provider_id: str) -> Any:
        try:
            return view(request, provider_id)
        except OSError as error:  # Every error of the requests library is one.
            return render_authentication_error(request, provider_id, exception=error)

    return guarded


def _mail_server_is_ready() -> bool:
    """Whether the mail server answers, and takes mail from this site. Nothing is sent."""
    backend = get_connection()
    if not isinstance(backend, smtp.EmailBackend):
        return True
    sender = sanitize_address(settings.DEFAULT_FROM_EMAIL, settings.DEFAULT_CHARSET)
    try:
        with backend:
            server = cast("SMTP", backend.connection)
            server.ehlo_or_helo_if_needed()
            code, answer = server.mail(sender)
            if code != 250:
                raise SMTPSenderRefused(code, answer, sender)
    except OSError as error:
        mail.note_failure(error)
        return False
    return True
