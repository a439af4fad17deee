import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread
from time import monotonic

from django.db import connections

from common.workspace import Workspace


class Progress:
    """Hears what an import is doing. It says nothing for the first second."""

    interval = 2.0

    def __init__(self) -> None:
        self.next_report = monotonic() + 1

    def show(self, text: str) -> None:
        """Called from another thread. This one tells nobody."""

    def clear(self) -> None:
        pass

    @contextmanager
    def step(self, label: str, workspace: Workspace | None = None) -> Iterator[None]:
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
    """Rewrites one line or, in a log, adds lines."""

    def __init__(self) -> None:
        super().__init__()
        self.live = sys.stderr.isatty()
        self.interval = 0.2 if self.live else self.interval

    def show(self, text: str) -> None:
        sys.stderr.write(f"\r\x1b[K{text}" if self.live else f"{text}\n")
        sys.stderr.flush()

    def clear(self) -> None:
        if self.live:
            self.show("")
