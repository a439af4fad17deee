"""Helpers for views that handle a form."""

from collections.abc import Iterator
from contextlib import contextmanager

from django import forms
from django.contrib import messages
from django.http import HttpRequest, QueryDict

from common.errors import Refusal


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
