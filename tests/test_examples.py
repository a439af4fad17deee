"""Worked examples. Each line of a `steps` file is a command, with what it must print or refuse.

`=> FILE` prints those rows, `=! TEXT` is refused, `=~ TEXT` says that, and `@DATE` sets the clock.
"""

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
    assert any(" => " in step or " =~ " in step for step in steps)
    for step in steps:
        if step.startswith("@"):
            day, step = step[1:].split(" ", 1)
            clock(f"{day} 15:30")
        command, sign, target = [*re.split(r" (=>|=!|=~) ", step), "", ""][:3]
        if sign == "=!":
            with pytest.raises(CommandError, match=f"(?i){target}"):
                operator.run(command)
            continue
        output = operator.run(command)
        printed = output.data
        if sign == "=~":
            assert target in output.told
        elif sign:
            expected = parse_csv(Path(target).read_text())
            got = [tuple(row[column] for column in expected[0]) for row in parse_csv(printed)]
            assert Counter(got) == Counter(tuple(row.values()) for row in expected), step
