import csv
import io
import shlex
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from textwrap import dedent
from threading import Barrier
from unittest import mock

from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection, connections, transaction
from django.test.utils import CaptureQueriesContext

PASSWORD = "correct horse battery"
CONTRACT = {
    "contract_id": "C-1",
    "organization": "acme",
    "plan": "custom",
    "start": "2025-01-01",
    "end": "2025-12-31",
    "bucket": "month",
    "meter": "mau",
    "limit": 10,
}


def parse_csv(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def stored_path(file):
    return Path(default_storage.path(file.path))


def at_once(*jobs):
    """Runs each job in a thread with a database connection of its own, and returns the results."""
    barrier = Barrier(len(jobs))

    def run(job):
        barrier.wait()
        try:
            return job()
        finally:
            connections.close_all()

    with ThreadPoolExecutor(len(jobs)) as pool:
        return list(pool.map(run, jobs))


def queries_for(client, url):
    with CaptureQueriesContext(connection) as captured:
        assert client.get(url).status_code == 200
    return len(captured)


def csv_text(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in rows for key in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


@contextmanager
def rolled_back():
    """Undoes one Hypothesis example's writes, as Django does for a whole test."""
    block = transaction.atomic()
    block._from_testcase = True  # Django's own mark, which lets `locked` run inside.
    with block:
        yield
        transaction.set_rollback(True)


_contract_files = {}


def _read_once(path, name, options):
    """Hundreds of tests import the same few contracts, and DuckDB takes 0.1 s over each file."""
    # The fault run and the benchmarks import this module before Django is set up.
    from sales.contract_files.reading import read_contracts_file

    key = (path.read_bytes(), name, repr(options))
    if key not in _contract_files:
        _contract_files[key] = read_contracts_file(path, name, options)
    return deepcopy(_contract_files[key])


@dataclass
class Output:
    data: str
    told: str


class Operator:
    """Someone at the command line."""

    def __init__(self, folder: Path):
        self.folder, self._numbers = folder, count(1)

    def run(self, command, *arguments):
        data, told = io.StringIO(), io.StringIO()
        self.printed = data  # For a command that goes on to refuse.
        call_command(*shlex.split(command), *map(str, arguments), stdout=data, stderr=told)
        return Output(data.getvalue(), told.getvalue())

    def file(self, content, name=None):
        path = self.folder / (name or f"file{next(self._numbers)}.csv")
        is_text = isinstance(content, str)
        path.write_bytes(dedent(content).lstrip("\n").encode() if is_text else content)
        return path

    def contracts(self, *rows):
        """Each row says how it differs from CONTRACT."""
        file = self.file(csv_text([CONTRACT | row for row in rows or [{}]]).encode())
        with mock.patch(
            "sales.management.commands.import_contracts.read_contracts_file", _read_once
        ):
            return self.run("import_contracts", file)

    def load(self, content, flags="--app shop", *, org="acme", wait=True):
        flags += (f" --org {org}" if org else "") + (" --wait" if wait else "")
        return self.run(f"import_usage {flags}", self.file(content))

    def totals(self, by_month, meter="mau", app="shop", org="acme"):
        rows = [
            {"month": m, "app": app, "meter": meter, "quantity": q} for m, q in by_month.items()
        ]
        return self.load(csv_text(rows).encode(), "", org=org)

    def report(self, flags="", org="acme"):
        return parse_csv(self.run(f"usage_report --org {org} {flags}").data)

    def usage(self, meter="mau", org="acme"):
        """The periods that have any usage, by their first day."""
        rows = [row for row in self.report(org=org) if row["meter"] == meter]
        return {row["period_start"]: int(row["usage"]) for row in rows if row["usage"] != "0"}
