"""Sums and peaks of exact decimals, however their events are divided between counts."""

import json
from datetime import date
from decimal import Decimal
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.models import App
from common.databases.sql import Sql
from common.databases.workspace import open_workspace
from common.quantities import BILLION
from plans.models import Meter
from usage.metering.inputs import LoadedMonth, MonthInputs
from usage.metering.kinds import kind_of
from usage.metering.progress import CountProgress
from usage.metering.tallies import Tally

EVENTS = st.tuples(
    st.sampled_from([1, 2, 15, 28]),
    st.sampled_from(["put", "get"]),
    st.integers(0, 9) | st.integers(0, 2**63 - 1),
    st.just(0) | st.integers(0, BILLION - 1),
)


@pytest.fixture
def workspace():
    with open_workspace() as workspace:
        yield workspace


def as_table(events):
    rows = (
        f"(TIMESTAMP '2025-02-{day:02}', '{name}', {whole}, {part})"
        for day, name, whole, part in events
    )
    return Sql(f"(FROM (VALUES {', '.join(rows)}) AS _ (time, event, quantity, billionths))")


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "combine"), [("sum", sum), ("peak", max)])
@settings(max_examples=100)
@given(batches=st.lists(st.lists(EVENTS, min_size=1, max_size=4), min_size=1, max_size=3))
def test_folding_batch_by_batch_gives_each_days_month_to_date(kind, combine, workspace, batches):
    meter = Meter(pk=1, kind=kind, field="quantity")
    inputs = MonthInputs.without_events(App(pk=1), date(2025, 2, 1), meter, [])
    counter, tally = kind_of(meter), Tally()
    for batch in batches:
        counter.fold(LoadedMonth(inputs, workspace, as_table(batch), CountProgress()), tally)
        tally = Tally.from_json(json.loads(json.dumps(tally.as_json())))

    amounts = [
        (day, whole + Decimal(part) / BILLION) for batch in batches for day, _, whole, part in batch
    ]
    days = counter.daily_usage(inputs, tally)
    assert list(accumulate(days)) == [
        combine([0, *(amount for day, amount in amounts if day <= last)]) for last in range(1, 29)
    ]
    assert counter.breakdown(inputs, tally, [2, 15]).total() == days[1] + days[14]
