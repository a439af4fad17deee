"""Refusals and warnings, each as a code with parameters.

Code that finds a problem only names it: `Message("only_admin", user=user, ...)`. The words are in
each app's `messages.toml`, and are chosen where the message is shown. So a command can say "Give
--date-order" where a page says "Choose a Date order". An entry has one text, or several:

    only_admin = "{user} is the only Admin of {organization}."
    date_order_unclear.default = "Give --date-order dmy or --date-order mdy."
    date_order_unclear.page = "Choose a Date order."

Placeholders work as in `str.format`, with the extra formats in `FORMATS` and `{n:count of row}`.
"""

import tomllib
from collections.abc import Callable
from enum import StrEnum
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

from django.apps import apps

from common import formats

FORMATS: dict[str, Callable[[Any], str]] = {
    "quoted": formats.quoted,
    "day": formats.day,
    "or": formats.join_with_or,
    "list": lambda items: ", ".join(map(str, items)),
    "quoted list": lambda items: ", ".join(map(formats.quoted, items)),
    "lines": "\n".join,
    "sentences": " ".join,
}


class Audience(StrEnum):
    COMMAND = "command"
    PAGE = "page"
    API = "api"


class Message:
    """A parameter may be another message, or a list of them. It is worded for the same audience."""

    def __init__(self, code: str, /, **params: object) -> None:
        self.code = code
        self.params = params

    def __repr__(self) -> str:
        return f"<Message {self.code} {self.params}>"

    def for_command(self) -> str:
        return self.text(Audience.COMMAND)

    def for_page(self) -> str:
        return self.text(Audience.PAGE)

    def for_api(self) -> str:
        return self.text(Audience.API)

    def text(self, audience: Audience) -> str:
        texts = catalog()[self.code]
        params = {name: _worded(value, audience) for name, value in self.params.items()}
        return _MessageFormatter().vformat(texts.get(audience, texts["default"]), (), params)


@cache
def catalog() -> dict[str, dict[str, str]]:
    """The texts of every installed app's messages, by code and then by audience."""
    entries: dict[str, dict[str, str]] = {}
    for app in apps.get_app_configs():
        path = Path(app.path, "messages.toml")
        if path.exists():
            for code, entry in tomllib.loads(path.read_text("utf-8")).items():
                entries[code] = {"default": entry} if isinstance(entry, str) else entry
    return entries


def _worded(value: object, audience: Audience) -> object:
    if isinstance(value, Message):
        return value.text(audience)
    if isinstance(value, list):
        return [_worded(item, audience) for item in value]
    return value


class _MessageFormatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in FORMATS:
            return FORMATS[format_spec](value)
        if format_spec.startswith("count of "):
            return formats.count_of(value, format_spec.removeprefix("count of "))
        return format(value, format_spec)
