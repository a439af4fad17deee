"""Shuffled, repeated and late events give the figures of a plain Python model, on every meter."""

from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plans.models import Meter
from tests.helpers import csv_text, rolled_back
from tests.usage import plain_model
from usage.storage import new_events

TIMES = [
    datetime.fromisoformat(time)
    for time in (
        *("2024-02-01", "2024-02-29 10:00", "2024-03-10", "2025-01-24 23:00", "2025-01-31 23:59"),
        *("2025-02-01", "2025-02-20", "2025-02-28 12:00", "2025-03-10", "2025-03-11"),
    )
]
MONTHS = [datetime.fromisoformat(f"2025-0{month}-01") for month in (1, 2, 3, 4)]
# Each theme keeps to a few mediums, so that events meet at the same address.
THEMES = [
    {"app": ["open", "install", "register", "uninstall", "purchase", "send", "opt_out"]},
    {"wallet": ["pass_create", "pass_install", "pass_delete", "pass_expire", "pass_update"]},
    {"web": ["opt_in", "opt_out", "uninstall", "click", "send"], "in_app": ["send", "display"]},
    {"email": ["subscribe", "unsubscribe", "delete", "send"], "app": ["pipeline_import"]},
    {"sms": ["opt_in", "opt_out", "delete", "send"], "open": ["register", "delete", "send"]},
]


def make_event(random, theme, room):
    medium = random.choice(list(theme))
    return {
        "id": random.choice(["", "", f"e{random.randrange(3 * room)}"]),
        "time": random.choice(TIMES),
        "event": random.choice(theme[medium]),
        "medium": medium,
        "device": random.choice(["", f"{random.randrange(room)}", f"00{random.randrange(room)}"]),
        "user": random.choice(["", "", f"{random.randrange(room)}"]),
        "quantity": random.choice([1, 1, 0, 5]),
        "channel": random.choice(["x", "y", "organic"]),
        "pass": random.choice(["", *(f"p{n}" for n in range(room))]),
        "pipeline": f"line{random.randrange(room)}",
        "kind": random.choice(["", "ad_cost", "behavior"]),
        "stage": random.choice(["", "", "beta"]),
    }


def make_files(random):
    pool = [make_event(random, theme, 3) for theme in THEMES for _ in range(25)]
    # Long lives of single passes and devices.
    for n in range(25):
        for theme, own in ((THEMES[1], {"pass": f"own{n}"}), (THEMES[0], {"device": f"own{n}"})):
            pool += [make_event(random, theme, 1) | own | {"id": ""} for _ in range(6)]
    return [random.choices(pool, k=len(pool)) for _ in range(2)]


@pytest.mark.slow
@settings(max_examples=1)
@given(random=st.randoms(use_true_random=True))
def test_every_meter_matches_the_model_in_any_order(operator, clock, monkeypatch, random):
    clock("2025-04-15 12:00")
    files = make_files(random)
    expected = plain_model.figures(files, MONTHS)
    assert expected.keys() == set(Meter.objects.values_list("code", flat=True))
    shuffled = [random.sample(file, len(file)) for file in reversed(files)]
    # First all at once; then the other way round, with a count in between, so that half is late.
    for arrival, wait in ((files, False), (shuffled, True)):
        monkeypatch.setattr(new_events, "MAX_ROWS_IN_MEMORY", 10_000 * wait)
        with rolled_back():
            operator.contracts(*({"meter": meter} for meter in expected))
            for file in arrival:
                operator.load(csv_text(file).encode(), wait=wait)
            operator.run("run_daily")
            assert {meter: operator.usage(meter) for meter in expected} == expected
