from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from threading import Event, Thread

from django.db import Error, connections

BEAT_SECONDS = 8
# Work whose process has given no sign of life for this long is taken up by another.
SILENT_TOO_LONG = timedelta(seconds=30)


@contextmanager
def beating(beat: Callable[[], object]) -> Iterator[None]:
    """Calls it now and then, from another thread, to show that this process is alive."""
    done = Event()

    def keep_beating() -> None:
        while not done.wait(BEAT_SECONDS):
            with suppress(Error):  # The database may be back for the next one.
                beat()
            connections.close_all()

    thread = Thread(target=keep_beating, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
