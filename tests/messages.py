"""Finding a message by its code in what a user is shown, so that its words are free to change."""

import re
from collections import namedtuple
from contextlib import contextmanager
from string import Formatter

import pytest
from django.core.management import CommandError

from common.errors import Refusal
from common.messages import _MessageFormatter, catalog
from tests.pages import figures, read

Receipt = namedtuple("Receipt", "read stored duplicates skipped")
ContractCounts = namedtuple("ContractCounts", "created updated unchanged")


def says(shown, code, /, *, at="", audience=None, **params):
    """Whether a page, or a command's output, shows the message with this code.

    Each of `params` must be in its place: `says(told, "backup_lacks_files", count=2)`. The others
    may be anything. `at` is the place that its line must name, like "line 3, column 'plan'".
    """
    text = getattr(shown, "text", shown)
    if text.lstrip().startswith("<!DOCTYPE"):
        text, audience = read(text).text, audience or "page"
    texts = catalog()[code]
    pattern = _pattern(texts.get(audience or "command", texts["default"]), params)
    place = rf"(?=.*{re.escape(at)}(?!\d))" if at else ""
    return bool(re.search(rf"(?m)^{place}.*(?<![\w.,]){pattern}(?!\w)", text))


@contextmanager
def refused(code, /, **details):
    """Like `pytest.raises`, for a refusal that `says` this."""
    with pytest.raises((CommandError, Refusal)) as raised:
        yield raised
    assert says(str(raised.value), code, **details), f"No {code} {details} in: {raised.value}"


def receipt(told):
    """The row counts that import_usage printed."""
    [line] = re.findall(r"(?m)^Import \d+:(.*)", told)
    return Receipt(*_whole_numbers(line))


def contract_counts(told):
    """The counts that import_contracts ends with."""
    return ContractCounts(*_whole_numbers(told.splitlines()[-1]))


def _whole_numbers(text):
    return [int(figure.replace(",", "")) for figure in figures(text)]


def _pattern(template, params):
    """Text is taken as shown, apart from its quotes. Other values get the message's format."""
    pattern, names = "", set()
    for words, name, format_spec, _ in Formatter().parse(template):
        pattern += re.escape(words)
        names.add(name)
        if name in params:
            value = params[name]
            if not isinstance(value, str) or format_spec == "quoted":
                value = _MessageFormatter().format_field(value, format_spec)
            pattern += re.escape(value)
        elif name:
            pattern += "(?s:.*)" if format_spec == "lines" else ".*"
    assert names >= params.keys(), f"{template!r} does not show all of {params}"
    return pattern
