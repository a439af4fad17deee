"""Whatever the order in which events arrive, the figures are those of a plain Python model."""

from datetime import datetime

from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import csv_text
from tests.usage import plain_model

METERS = ("mau", "mau_repeat", "data_points", "attributed_installs")
TIMES = ("2025-01-03", "2025-01-24 23:00", "2025-01-31 23:59", "2025-02-01", "2025-02-20")

EVENTS = st.fixed_dictionaries(
    {
        "id": st.sampled_from(["", "", "", "e1", "e2", "e3"]),
        "time": st.sampled_from([datetime.fromisoformat(time) for time in TIMES]),
        "event": st.sampled_from(["open", "install", "install", "uninstall", "send"]),
        "device": st.sampled_from(["", "7", "007"]),
        "user": st.sampled_from(["", "7", "u"]),
        "quantity": st.sampled_from([1, 1, 0, 5]),
        "channel": st.sampled_from(["x", "y", "organic"]),
        "medium": st.sampled_from(["app", "app", "app", "email"]),
    }
)


@st.composite
def overlapping_files(draw):
    pool = draw(st.lists(EVENTS, min_size=6, max_size=14))
    files = st.lists(
        st.lists(st.sampled_from(pool), min_size=4, max_size=14), min_size=2, max_size=3
    )
    return draw(files)


@settings(max_examples=12)
@given(files=overlapping_files(), random=st.randoms(use_true_random=False))
def test_arrival_order_changes_no_figure(operator, files, random):
    shuffled = [random.sample(file, len(file)) for file in reversed(files)]
    expected = {meter: plain_model.monthly(meter, files) for meter in METERS}
    for arrival, wait in ((files, False), (shuffled, True)):
        with transaction.atomic():
            operator.contracts(*({"meter": meter} for meter in METERS))
            for file in arrival:
                operator.load(csv_text(file).encode(), wait=wait)
            operator.run("run_daily")
            assert {meter: operator.usage(meter) for meter in METERS} == expected
            transaction.set_rollback(True)
