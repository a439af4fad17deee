import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread
from time import monotonic

from usage.store.workspace import Workspace


class Progress:
    """Hears what an import is doing. This one tells nobody."""

    @contextmanager
    def step(self, label: str, workspace: Workspace | None = None) -> Iterator[None]:
        yield


class TerminalProgress(Progress):
    """Says nothing for the first second; then rewrites one line, or in a log adds lines."""

    QUIET_SECONDS = 1.0

    def __init__(self) -> None:
        self.live = sys.stderr.isatty()
        self.interval = 0.2 if self.live else 2.0
        self.next_report = monotonic() + self.QUIET_SECONDS

    @contextmanager
    def step(self, label: str, workspace: Workspace | None = None) -> Iterator[None]:
        done = Event()

        def watch() -> None:
            while not done.wait(max(self.next_report - monotonic(), 0)):
                percent = workspace.connection.query_progress() if workspace else -1
                self._show(f"{label}: {percent:.0f}%" if percent > 0 else f"{label}…")
                self.next_report = monotonic() + self.interval

        watcher = Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()
            if self.live:
                self._show("")

    def _show(self, text: str) -> None:
        sys.stderr.write(f"\r\x1b[K{text}" if self.live else f"{text}\n")
        sys.stderr.flush()
