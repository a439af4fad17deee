"""A message's words are looked up only when it is shown, so its code is checked here instead."""

import ast
import re
import tomllib
from collections import Counter
from string import Formatter

from django.conf import settings

from common.errors import Refusal
from common.messages import Message, catalog
from usage.intake.export_formats import EXPORT_FORMATS

CATALOGS = sorted(settings.BASE_DIR.glob("*/messages.toml"))


def uses():
    """Each call in the source that names a message: its place, code and parameters."""
    for catalog_file in CATALOGS:
        for path in catalog_file.parent.rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if not isinstance(node, ast.Call) or not node.args:
                    continue
                is_message = re.fullmatch(
                    r"Message|Refusal|InvalidTerms|DamagedFile|super\(\).__init__",
                    ast.unparse(node.func),
                )
                code = node.args[0]
                if is_message and isinstance(code, ast.Constant):
                    yield f"{path}:{node.lineno}", code.value, {each.arg for each in node.keywords}


def placeholders(code):
    fields = [
        field for text in catalog()[code].values() for _, field, _, _ in Formatter().parse(text)
    ]
    return {field.partition(".")[0] for field in fields if field}


def test_every_code_has_a_text_and_is_given_that_texts_parameters():
    found = list(uses())
    assert len(found) > 100
    for place, code, parameters in found:
        assert code in catalog(), place
        if None not in parameters:  # `**params` cannot be read from the source.
            assert placeholders(code) <= parameters, place


def test_every_text_is_used_and_no_two_apps_share_a_code():
    codes = Counter(code for path in CATALOGS for code in tomllib.loads(path.read_text()))
    assert [code for code, times in codes.items() if times > 1] == []
    source = "".join(path.read_text() for each in CATALOGS for path in each.parent.rglob("*.py"))
    in_formats = {each.zone_warning for each in EXPORT_FORMATS.values()}
    assert [code for code in codes if f'"{code}"' not in source and code not in in_formats] == []


def test_a_message_inside_another_is_worded_for_the_same_audience():
    refusal = Refusal(
        "problem_at", place="a.csv", problem=Message("bad_rows", count=2, examples=[])
    )
    assert refusal.message.for_command().endswith("2 bad rows, or use --skip-bad-rows.")
    assert refusal.message.for_page().endswith("2 bad rows, or use Skip bad rows.")


def test_users_text_is_not_read_as_a_placeholder():
    message = Message("organization_not_found", name="{name.__class__}")
    assert "{name.__class__}" in message.for_page()
