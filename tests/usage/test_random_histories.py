"""Hundreds of short histories of events give the plain model's figures, on every meter.

A count costs much the same for ten rows as for ten thousand. So each history has ids and devices of
its own, all are counted at once, and the figures must be the sum of the model's. Nothing is
imported and there is no database; `test_any_order.py` takes one history the whole way.
"""

import json
import tomllib
from collections import Counter, defaultdict
from random import Random
from uuid import uuid4

import pytest

from accounts.models import App
from common.databases.workspace import open_workspace
from common.dates import add_months
from plans.catalog import CATALOG
from plans.models import Meter
from tests.usage import plain_model
from tests.usage.test_any_order import THEMES, TIMES, make_event
from usage.metering.counting import count
from usage.metering.inputs import MonthInputs
from usage.metering.progress import CountProgress
from usage.models import EventFile, SourceFile
from usage.storage.cache_files import CacheFiles
from usage.storage.duplicates import StoredMonth
from usage.storage.event_format import COLUMNS
from usage.storage.files import SavedFile

pytestmark = pytest.mark.slow

MONTHS = sorted({time.replace(day=1, hour=0, minute=0) for time in TIMES})
METERS = [
    Meter(pk=pk, code=code, **fields)
    for pk, (code, fields) in enumerate(tomllib.loads(CATALOG.read_text())["meters"].items(), 1)
]


def make_history(number):
    """Two files drawn from the same few events, so that many are duplicates."""
    random = Random(number)
    theme, room = random.choice(THEMES), random.choice([1, 2])
    pool = [make_event(random, theme, room) for _ in range(8)]
    for event in pool:
        if not event["device"]:  # With no pass either, an end would reach other histories' copies.
            event["pass"] = event["pass"] or "p0"
        for name in ("id", "device", "user", "pass", "pipeline"):
            event[name] = event[name] and f"{number}:{event[name]}"
    return [random.choices(pool, k=6) for _ in range(2)]


def displaces(history):
    """Whether the second file has an earlier copy of an event that counted in the first."""
    first, both = (Counter(plain_model.once_each(files)) for files in (history[:1], history))
    return bool(first - both)


def modelled(histories):
    total = Counter()
    for history in histories:
        for meter, by_month in plain_model.figures(history, MONTHS).items():
            total.update({(meter, month): figure for month, figure in by_month.items()})
    return total


def monthly(days):
    return Counter({key: sum(each) for key, each in days.items()})


class Store:
    """One app's event files, as an import would leave them."""

    def __init__(self, folder):
        self.folder, self.files, self.progress = folder, [], {}

    def add(self, files):
        """Stores the events of all these files as one source file."""
        source, by_month = SourceFile(pk=len(self.files) + 1), defaultdict(list)
        for event in (event for file in files for event in file):
            row = {name: value for name, value in event.items() if value != ""}
            by_month[event["time"].date().replace(day=1)].append(row)
        for month, rows in by_month.items():
            file = EventFile(pk=len(self.files) + 1, month=month, source=source, rows=len(rows))
            file.path, file.rows_with_id = self._write(rows), sum("id" in row for row in rows)
            self.files.append(file)

    def count(self, *, folds=False):
        """Each meter's days in each month. With `folds`, it goes on from the last such count."""
        days, carried_in = {}, None
        for month in (start.date() for start in MONTHS):
            own = [file for file in self.files if file.month == month]
            previous = [file for file in self.files if file.month == add_months(month, -1)]
            stored = StoredMonth(1, month, own, previous)
            inputs = MonthInputs(App(pk=1), month, METERS, stored, [], carried_in)
            kept = self.progress.setdefault(month, CountProgress(files=CacheFiles(save=self._save)))
            result = count(inputs, self._save, kept if folds else None)
            carried_in = self.folder / result.carried_out.path if result.carried_out.path else None
            days |= {(meter.code, str(month)): each for meter, each in result.days.items()}
        return days

    def _write(self, rows):
        path = self.folder / f"{uuid4()}.parquet"
        path.with_suffix(".json").write_text(json.dumps(rows, default=str))
        columns = {name: COLUMNS[name].type for name in plain_model.FIELDS}
        with open_workspace() as workspace:
            workspace.run(
                f"COPY (FROM read_json($rows, columns = {columns})) TO $path",
                rows=str(path.with_suffix(".json")),
                path=str(path),
            )
        return path.name

    def _save(self, path):
        return SavedFile(path.replace(self.folder / f"{uuid4()}.parquet").name, checksum="")


@pytest.fixture
def store(tmp_path, settings):
    storage = {**settings.STORAGES["default"], "OPTIONS": {"location": tmp_path}}
    settings.STORAGES = {**settings.STORAGES, "default": storage}
    return Store(tmp_path)


def test_a_whole_count_matches_the_model(store):
    histories = [make_history(number) for number in range(500)]
    store.add(second for _, second in histories)
    store.add(first for first, _ in histories)
    expected = modelled(histories)
    assert {meter for meter, _ in expected} == {meter.code for meter in METERS}
    assert monthly(store.count()) == expected


def test_folding_in_a_second_file_matches_the_model_and_a_whole_count(store):
    histories = [each for each in map(make_history, range(500, 1000)) if not displaces(each)]
    assert len(histories) > 300
    store.add(first for first, _ in histories)
    store.count(folds=True)
    store.add(second for _, second in histories)
    days = store.count(folds=True)
    assert all(progress.was_folded for progress in store.progress.values())
    assert monthly(days) == modelled(histories)
    assert days == store.count()
