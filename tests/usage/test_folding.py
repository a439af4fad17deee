"""A count folds new files into what the last one left. No figure may depend on that cache."""

import json
import os
from collections import Counter
from datetime import datetime, timedelta
from random import Random

import pytest
from django.core.files.storage import default_storage
from django.test import Client

from plans.models import Meter
from tests.helpers import csv_text, stored_path
from tests.messages import receipt, says
from tests.usage import plain_model
from tests.usage.test_any_order import THEMES, make_event
from usage.intake import inbox
from usage.metering import progress
from usage.metering.recount import claim_job, finish_job, recount_each
from usage.models import (
    CountCache,
    DailyUsage,
    DuplicateCount,
    EventFile,
    RecountRequest,
    UsageImport,
)
from usage.storage import cache_files, merging, new_events
from usage.storage.files import delete_discarded_files, names_under

pytestmark = pytest.mark.slow

MONTHS = [datetime.fromisoformat(f"2025-0{month}-01") for month in (2, 3)]
TIMES = [
    datetime.fromisoformat(f"2025-{time}")
    for time in ("02-10", "02-24", "02-28 23:59", "03-01", "03-02", "03-02 10:00", "03-04")
]
HEADER = "id,time,event,device\n"
SEEDS = range(int(os.environ.get("FOLDING_SEEDS", "2")))


@pytest.fixture(autouse=True)
def starts(operator, clock, monkeypatch):
    """Every month has a cache. Counts whether each count started from one, or from nothing."""
    clock("2025-03-05 12:00")
    monkeypatch.setattr(progress, "KEPT_FROM_ROWS", 1)
    monkeypatch.setattr(new_events, "INDEXED_FROM_ROWS", 3)
    monkeypatch.setattr(cache_files, "MIN_PART_ROWS", 0)
    counts, advance_to = Counter(), progress.CountProgress.advance_to

    def noting(self, *arguments):
        if self.files.is_kept:
            counts["cache" if self.rows else "nothing"] += 1
        advance_to(self, *arguments)

    monkeypatch.setattr(progress.CountProgress, "advance_to", noting)
    return counts


def count_waiting():
    assert recount_each(RecountRequest.objects.app_months()) == []


def send(key, events):
    batch = []
    for event in events:
        data = dict(event)
        source, own_id = data.pop("id").split()
        batch.append(
            {"specversion": "1.0", "source": source, "id": own_id, "type": data.pop("event")}
            | {"time": data.pop("time").isoformat(), "data": data}
        )
    client = Client(headers={"Authorization": f"Bearer {key}"})
    assert client.post("/api/v1/events", batch, "application/json").status_code == 204
    inbox.drain()


class Traffic:
    """Does random things to one app, and remembers what should count."""

    def __init__(self, operator, seed):
        self.operator, self.random = operator, Random(seed)
        self.key = operator.run("create_key --org acme --app shop").data.strip()
        self.imports = {}  # The events of each import that is not undone, by its id.

    def fresh_events(self, count):
        events = []
        for _ in range(count):
            event = make_event(self.random, self.random.choice(THEMES), 4)
            own_id = event["id"] and f"web {self.random.getrandbits(40)}"
            events.append(event | {"id": own_id, "time": self.random.choice(TIMES)})
        return events

    def earlier_events(self, count):
        known = [event for events in self.imports.values() for event in events]
        return self.random.choices(known, k=count) if known else []

    def load(self, events):
        events = events + self.fresh_events(2)
        self.operator.load(csv_text(events).encode(), wait=False)
        self.imports[UsageImport.objects.latest("pk").pk] = events

    def import_file(self):
        self.load(self.fresh_events(30))

    def import_copies(self):
        self.load(self.earlier_events(6) * self.random.choice([1, 2]))

    def import_moved_copies(self):
        moved = self.earlier_events(3)
        self.load([event | {"time": self.random.choice(TIMES)} for event in moved])

    def send_events(self):
        retries = [event for event in self.earlier_events(4) if event["id"]]
        later = [event | {"time": event["time"] + timedelta(minutes=1)} for event in retries]
        fresh = [
            each | {"id": f"web {self.random.getrandbits(40)}"} for each in self.fresh_events(8)
        ]
        events = retries + later + fresh
        send(self.key, events)
        todays = UsageImport.objects.stored().get(method="http")
        self.imports.setdefault(todays.pk, []).extend(events)

    def undo(self):
        if self.imports:
            number = self.random.choice(list(self.imports))
            self.operator.run("undo_import", number)
            del self.imports[number]

    def merge(self):
        merging.merge_all_small_files()

    def lose_a_cache_file(self):
        if paths := self.cache_paths():
            default_storage.delete(self.random.choice(paths))

    def damage_a_cache_file(self):
        if paths := [path for path in self.cache_paths() if default_storage.exists(path)]:
            with default_storage.open(self.random.choice(paths), "r+b") as file:
                file.seek(60)
                file.write(b"damage")

    def damage_the_state(self):
        for cache in CountCache.objects.all():
            cache.state = cache.state.replace(", 1]", ", 2]")
            cache.save()

    def cache_paths(self):
        return [path for cache in CountCache.objects.order_by("month") for path in cache.paths]


STEPS = {
    Traffic.import_file: 3,
    Traffic.import_copies: 4,
    Traffic.import_moved_copies: 2,
    Traffic.send_events: 7,
    Traffic.merge: 3,
    Traffic.undo: 1,
    Traffic.lose_a_cache_file: 1,
    Traffic.damage_a_cache_file: 1,
    Traffic.damage_the_state: 1,
}


@pytest.mark.parametrize("seed", SEEDS)
def test_every_meter_always_equals_a_fresh_count_and_the_plain_model(seed, operator, starts):
    codes = list(Meter.objects.values_list("code", flat=True))
    # The model has no such meters, so only the fresh count checks these.
    Meter.objects.create(code="peak", name="Peak", kind="peak", field="quantity")
    Meter.objects.create(code="lines", name="Lines", kind="unique", field="pipeline")
    operator.contracts(*({"meter": code} for code in [*codes, "peak", "lines"]))
    traffic = Traffic(operator, seed)
    traffic.import_file()
    steps = [step for step, times in STEPS.items() for _ in range(times)]
    traffic.random.shuffle(steps)
    for step in steps:
        step(traffic)
        if traffic.random.random() < 0.3 or not RecountRequest.objects.exists():
            continue  # The next count then has several changes at once.
        count_waiting()
        figures = {code: {} for code in codes}
        for row in operator.report():
            if row["meter"] in codes and row["usage"] != "0":
                figures[row["meter"]][row["period_start"]] = int(row["usage"])
        assert figures == plain_model.figures(list(traffic.imports.values()), MONTHS), step
        files = list(traffic.imports.values())
        copies = sum(map(len, files)) - len(plain_model.once_each(files))
        assert sum(DuplicateCount.objects.values_list("duplicates", flat=True)) == copies, step
        operator.run("verify")  # It counts from the events alone, and compares each day.
    assert starts["cache"] >= 5
    assert starts["nothing"] >= 3


@pytest.fixture
def counted_month(operator, people, starts):
    operator.contracts({}, {"meter": "data_points"})
    operator.load(HEADER + "".join(f"e{n},2025-03-02,open,d{n}\n" for n in range(5)))
    starts.clear()
    return EventFile.objects.get()


def march(operator):
    return [operator.usage(meter)["2025-03-01"] for meter in ("mau", "data_points")]


def test_new_events_are_counted_without_reading_the_old_file(counted_month, operator, starts):
    stored_path(counted_month).unlink()
    told = operator.load(HEADER + "f1,2025-03-01,view,d1\nf2,2025-03-03,open,new", wait=False).told
    assert receipt(told)[1:3] == (2, 0)
    count_waiting()
    assert (march(operator), starts) == ([6, 7], {"cache": 1})
    assert DailyUsage.objects.get(meter__code="mau").days[:3] == [1, 4, 1]


@pytest.mark.parametrize(("day", "start"), [("02", "cache"), ("03", "cache"), ("01", "nothing")])
def test_only_an_earlier_copy_starts_from_nothing(day, start, counted_month, operator, starts):
    assert receipt(operator.load(f"{HEADER}e1,2025-03-{day},open,d1").told).duplicates == 1
    assert (march(operator), starts) == ([5, 5], {start: 1})


def test_a_hash_only_finds_candidates(counted_month, operator, starts, monkeypatch):
    execute = cache_files.Workspace.run

    def with_equal_hashes(self, query, /, **arguments):
        execute(self, "CREATE MACRO IF NOT EXISTS hash(a) AS 7::UBIGINT")
        return execute(self, query, **arguments)

    monkeypatch.setattr(cache_files.Workspace, "run", with_equal_hashes)
    CountCache.objects.all().delete()
    for name in ("f1", "f2"):
        operator.load(f"{HEADER}{name},2025-03-03,open,{name}")
    assert (march(operator), starts["cache"]) == ([7, 7], 1)


def test_a_cache_survives_merges_even_during_a_count(counted_month, operator, starts):
    key = operator.run("create_key --org acme --app shop").data.strip()
    event = {"time": TIMES[-1], "event": "open", "device": "d1"}
    for number in range(0, 24, 2):
        send(key, [event | {"id": f"web {number}"}])
        job = claim_job(counted_month.app_id, counted_month.month)
        send(key, [event | {"id": f"web {number + 1}"}])
        merging.merge_all_small_files()
        assert finish_job(job, job.count(), job.attempt.held_until)
    count_waiting()
    assert (march(operator), starts) == ([5, 29], {"cache": 13})
    assert EventFile.objects.count() <= 5


def test_a_new_meter_and_a_mend_start_from_nothing(counted_month, operator, starts):
    operator.contracts({}, {"meter": "data_points"}, {"meter": "mau_opened"})
    count_waiting()
    DailyUsage.objects.filter(meter__code="mau").update(days=[9] * 31)
    operator.run("verify --mend")
    assert (march(operator), starts) == ([5, 5], {"nothing": 2})


def test_a_cache_leaves_no_file_behind_and_goes_with_its_month(counted_month, operator, clock):
    for number in range(4):
        operator.load(f"{HEADER}f{number},2025-03-03,open,f{number}")
    delete_discarded_files(datetime.fromisoformat("2025-03-05T12:05Z"))
    assert sorted(names_under("caches")) == CountCache.objects.get().paths
    for day, count in (("08", 1), ("09", 0)):
        clock(f"2025-04-{day} 15:00")
        operator.run("run_daily")
        assert CountCache.objects.count() == count
    operator.load(f"{HEADER}late,2025-03-03,open,late")
    assert (list(names_under("caches")), march(operator)) == ([], [10, 10])


def test_explain_reads_no_event_file(counted_month, operator, as_):
    operator.load(HEADER + "f1,2025-03-01,view,d1")
    for file in EventFile.objects.all():
        stored_path(file).unlink()
    page = as_("manager").get("/orgs/acme/usage/explain/?contract=C-1&meter=mau&period=2025-03-01")
    assert page.context["parts"] == [("open", 4), ("view", 1)]


@pytest.mark.parametrize("wait", [True, False])
def test_the_receipt_says_when_a_duplicate_displaces_a_stored_event(wait, operator):
    operator.contracts()
    operator.load(f"{HEADER}a,2025-03-02,open,d1\nb,2025-03-02,open,d2\nc,2025-03-02,open,d3")

    def load(rows):
        return operator.load(HEADER + rows, wait=wait).told

    assert not says(
        load("a,2025-03-02,open,d1\nb,2025-03-03,open,other"), "stored_events_displaced"
    )
    count_waiting()
    told = load("a,2025-03-01,open,other\nb,2025-02-28,open,d2\nc,2025-03-02,open,d3")
    assert receipt(told)[1:3] == (0, 3)
    assert says(told, "stored_events_displaced", events="2 stored events")


def test_a_tally_has_only_so_many_names(counted_month, operator):
    operator.load(HEADER + "".join(f"n{n},2025-03-01,name{n},d{n}\n" for n in range(300)))
    assert march(operator) == [300, 305]
    assert len(json.loads(CountCache.objects.get().state)["tallies"].popitem()[1]["figures"]) == 201
