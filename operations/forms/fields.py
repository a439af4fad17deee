from typing import Any

from django import forms

CODE_PATTERN = r"^[-a-zA-Z0-9_]+\Z"


class CodeField(forms.RegexField):
    """A plan's or a meter's code. Django's own SlugField would say "slug" in its error."""

    default_error_messages = {"invalid": "Use only letters, digits, _ and -, like api_calls."}

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(CODE_PATTERN, **{"max_length": 50, "strip": True, **kwargs})
