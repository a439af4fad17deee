from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django import forms
from django.contrib import messages
from django.http import HttpRequest, QueryDict

from common.errors import Refusal


@contextmanager
def refusal_as_message(request: HttpRequest) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        messages.error(request, str(refusal))


@contextmanager
def refusal_as_error(
    form: forms.BaseForm, field: str | None = None, reword: Callable[[str], str] = str
) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        form.add_error(field, reword(str(refusal)))


def submitted(request: HttpRequest) -> QueryDict | None:
    """What to bind a form to."""
    return request.POST if request.method == "POST" else None
