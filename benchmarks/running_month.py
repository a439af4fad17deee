"""One app's running month in this process, so that no figure includes starting Python."""

import csv
import json
from base64 import b64encode
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import count, islice
from pathlib import Path

from django.test import Client

from accounts.keys import create_key
from accounts.models import App
from benchmarks.generator import write_events
from benchmarks.load import FIRST
from benchmarks.measuring import require_equal, timed
from benchmarks.rendering import command
from benchmarks.sites import METERS
from tests.helpers import CONTRACT, csv_text
from usage.intake import inbox
from usage.metering.recount import recount
from usage.models import DailyUsage

NOW = datetime(2025, 1, 31, 23, tzinfo=UTC)
DAYS, NEW_EVENTS, REPEATS = 30, 1000, 20


def sign_contract(folder: Path, organization: str = "acme") -> None:
    terms = CONTRACT | {"contract_id": organization, "organization": organization}
    (folder / "contracts.csv").write_text(csv_text([terms | {"meter": each} for each in METERS]))
    command("import_contracts", folder / "contracts.csv")


def import_file(file: Path, organization: str = "acme") -> float:
    return timed(lambda: command("import_usage", file, "--org", organization, "--wait"))


def send_file(file: Path) -> float:
    """Sends a file's events as two of Segment's batches, and does what a worker then would."""
    app = App.objects.get()
    secret = b64encode(f"{create_key('ingest', 'Benchmark', app=app)}:".encode()).decode()
    client = Client(SERVER_NAME="localhost", headers={"Authorization": f"Basic {secret}"})
    with file.open() as lines:
        events = [
            {"messageId": id_, "timestamp": time, "event": event, "anonymousId": device}
            for id_, time, _, event, device in islice(csv.reader(lines), 1, None)
        ]
    bodies = [json.dumps({"batch": half}) for half in (events[:500], events[500:])]

    def send_and_count() -> None:
        for body in bodies:
            reply = client.post("/v1/batch", body, "application/json")
            require_equal(reply.json()["accepted"], 500)
        inbox.drain()
        recount(app.pk, FIRST)

    return timed(send_and_count)


def small_files(month_file: Path, rows: int) -> Iterator[Path]:
    """Files of 1,000 events, of which 20 repeat events from all over the month's file."""
    for number in count():
        path = month_file.with_name(f"new-{number}.csv")
        offset = rows + number * NEW_EVENTS
        write_events(path, NEW_EVENTS, FIRST, DAYS, apps=1, devices=2_000_000, offset=offset)
        header, *lines = path.read_text().splitlines(keepends=True)
        new = [line for position, line in enumerate(lines) if position % 50 != 49]
        repeats = []
        with month_file.open() as stored:
            for place in range(REPEATS):
                stored.seek(month_file.stat().st_size * place // REPEATS + 1000 * number)
                stored.readline()
                repeats.append(stored.readline())
        path.write_text("".join([header, *new, *repeats]))
        yield path


def counted(organization: str = "acme") -> list[int]:
    """The month's MAU and data points."""
    usage = DailyUsage.objects.filter(app__organization__slug=organization)
    return [int(sum(usage.get(meter__code=meter).days)) for meter in METERS]
