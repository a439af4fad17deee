from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import timedelta
from threading import Event, Thread

from django.db import Error, connections

BEAT_SECONDS = 8
# Work whose process has given no sign of life for this long is taken up by another.
SILENT_TOO_LONG = timedelta(seconds=30)


def beating(beat: Callable[[], object]) -> AbstractContextManager[None]:
    """Calls it now and then, to show in the database that this process is alive."""

    def try_to_beat() -> None:
        with suppress(Error):  # The database may be back for the next one.
            beat()
        connections.close_all()

    return repeating(try_to_beat, BEAT_SECONDS)


@contextmanager
def repeating(work: Callable[[], object], pause_seconds: float) -> Iterator[None]:
    """Does it after each pause, in another thread, until the block ends."""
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
