"""Showing that long work is still alive, so that other workers do not start it again."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import timedelta
from threading import Event, Thread

from django.db import Error, connections

HEARTBEAT_SECONDS = 8
# When work has had no heartbeat for this long, its process is taken to be dead.
HEARTBEAT_TIMEOUT = timedelta(seconds=30)


def heartbeat(save_time: Callable[[], object]) -> AbstractContextManager[None]:
    """While the block runs, calls `save_time` every few seconds to update a row in the database."""

    def beat() -> None:
        with suppress(Error):  # The database may be back for the next beat.
            save_time()
        connections.close_all()

    return repeating(beat, HEARTBEAT_SECONDS)


@contextmanager
def repeating(work: Callable[[], object], pause_seconds: float) -> Iterator[None]:
    """While the block runs, calls `work` after each pause, in another thread."""
    done = Event()

    def repeat() -> None:
        while not done.wait(pause_seconds):
            work()

    thread = Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
