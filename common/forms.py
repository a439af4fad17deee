"""Helpers for views that handle a form."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django import forms
from django.contrib import messages
from django.core.cache import cache
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest, QueryDict

from common.errors import Refusal
from common.sending import webhooks
from common.tokens import hashed, new_token

REMEMBER_POSTS_SECONDS = 14 * 86400  # As long as a session lasts.
MAX_SEARCH_LENGTH = 1024


class SearchField(forms.CharField):
    """The text of a search box. It is bounded, since SQLite fails on a very long pattern."""

    widget = forms.SearchInput

    def __init__(self, label: str) -> None:
        super().__init__(label=label, required=False, max_length=MAX_SEARCH_LENGTH)


def posted_data(request: HttpRequest) -> QueryDict | None:
    """The data to bind a form to. On a GET it is None, which leaves the form unbound."""
    return request.POST if request.method == "POST" else None


@contextmanager
def refusal_as_form_error(form: forms.BaseForm, field: str | None = None) -> Iterator[None]:
    """Catches a refusal in the block, and shows it as an error of the form or of one field."""
    try:
        yield
    except Refusal as refusal:
        form.add_error(
            field, forms.ValidationError(refusal.message.for_page(), refusal.message.code)
        )


@contextmanager
def refusal_as_flash_message(request: HttpRequest) -> Iterator[None]:
    """Catches a refusal in the block, and shows it at the top of the next page."""
    try:
        yield
    except Refusal as refusal:
        messages.error(request, refusal.message.for_page())


def errors_as_bad_request(form: forms.BaseForm) -> HttpResponse:
    """The answer to a download whose query is not valid."""
    return HttpResponseBadRequest(form.errors.as_text(), content_type="text/plain; charset=utf-8")


def is_posted_again(request: HttpRequest) -> bool:
    """Whether this very form was posted before, as happens when its result is reloaded.

    It is for pages that show a secret once, and so cannot redirect. Each showing of a form has a
    CSRF token of its own, so a form that is filled in afresh is never taken for a repeat.
    """
    posted = f"{request.user.pk} {request.path} {request.POST.urlencode()}"
    key = f"posted:{hashed(posted)}"
    cache.add(key, mine := new_token(), REMEMBER_POSTS_SECONDS)
    return bool(cache.get(key, mine) != mine)


def posted_number(request: HttpRequest, name: str) -> int:
    """A hidden field's id or version. Anything that is not one gives 0, which no row has."""
    text = request.POST.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 10 else 0


def clean_webhook_url(form: forms.ModelForm[Any]) -> str:
    """A new URL is checked, and the form's instance gets a new `webhook_secret` for it.

    A webhook that was turned off is turned on again by a new URL, or by the form's test button.
    """
    url: str = form.cleaned_data["webhook_url"]
    if url != form.instance.webhook_url or form.data.get("action") in ("test", "test-webhook"):
        form.instance.resume_webhook()
    if url and url != form.instance.webhook_url:
        with refusal_as_form_error(form, "webhook_url"):
            webhooks.resolve_allowed_address(url)
            form.instance.webhook_secret = webhooks.new_secret()
    return url
