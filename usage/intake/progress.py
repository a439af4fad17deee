"""Telling the person who is waiting what an import is doing."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread
from time import monotonic

from django.db import connections

from common.databases.workspace import Workspace


class Progress:
    """Reports on an import's steps, once they take over a second. This base class shows nothing."""

    interval = 2.0  # Seconds between reports.

    def __init__(self) -> None:
        self.next_report = monotonic() + 1

    def show(self, text: str) -> None:
        """Shows a line of progress. It is called from another thread."""

    def clear(self) -> None:
        """Takes the line away when a step ends."""

    @contextmanager
    def step(self, label: str, workspace: Workspace | None = None) -> Iterator[None]:
        """While the block runs, shows the label and how far the workspace's query has got."""
        done = Event()

        def watch() -> None:
            while not done.wait(max(self.next_report - monotonic(), 0)):
                percent = workspace.connection.query_progress() if workspace else -1
                self.show(f"{label}: {percent:.0f}%" if percent > 0 else f"{label}…")
                self.next_report = monotonic() + self.interval
            connections.close_all()

        watcher = Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()
            self.clear()


class TerminalProgress(Progress):
    """On a terminal, keeps rewriting one line. In a log, adds a line each time."""

    def __init__(self) -> None:
        super().__init__()
        self.is_terminal = sys.stderr.isatty()
        if self.is_terminal:
            self.interval = 0.2

    def show(self, text: str) -> None:
        sys.stderr.write(f"\r\x1b[K{text}" if self.is_terminal else f"{text}\n")
        sys.stderr.flush()

    def clear(self) -> None:
        if self.is_terminal:
            self.show("")
