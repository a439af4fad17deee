"""Worked examples. Each line of a `steps` file is a command, with what it must print or refuse."""

import re
from collections import Counter
from pathlib import Path

import pytest
from django.core.management import CommandError

from tests.helpers import parse_csv

EXAMPLES = sorted(Path(__file__).with_name("examples").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_worked_example(example, operator, clock, monkeypatch):
    clock("2026-06-15 12:00")
    monkeypatch.chdir(example)
    steps = [line for line in Path("steps").read_text().splitlines() if not line.startswith("#")]
    assert any(" => " in step for step in steps)
    for step in steps:
        command, sign, target = [*re.split(r" (=>|=!) ", step), "", ""][:3]
        if sign == "=!":
            with pytest.raises(CommandError, match=f"(?i){target}"):
                operator.run(command)
            continue
        printed = operator.run(command).data
        if sign:
            expected = parse_csv(Path(target).read_text())
            got = [tuple(row[column] for column in expected[0]) for row in parse_csv(printed)]
            assert Counter(got) == Counter(tuple(row.values()) for row in expected), step
