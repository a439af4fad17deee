"""Running the web server, a worker and the scheduler together."""

import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from django.conf import settings

from common.errors import Refusal

HOST = "127.0.0.1"
STOP_SECONDS = 8


def commands(port: int) -> dict[str, list[str]]:
    celery = [sys.executable, "-m", "celery", "--app=config", "--quiet"]
    return {
        "web server": [
            *(sys.executable, "-m", "gunicorn", "config.wsgi", f"--bind={HOST}:{port}"),
            *("--threads=8", "--graceful-timeout=2", "--log-level=warning", "--no-control-socket"),
        ],
        # DuckDB uses every core itself, so one task at a time is enough.
        "worker": [*celery, "worker", "--pool=solo", "--without-gossip", "--without-mingle"],
        "scheduler": [*celery, "beat"],
    }


@dataclass(frozen=True)
class Processes:
    running: dict[str, subprocess.Popen[bytes]]

    def wait_until(self, done: Callable[[], object]) -> None:
        while not done():
            for name, process in self.running.items():
                if process.poll() is not None:
                    raise Refusal(f"The {name} stopped (status {process.returncode}). See above.")
            time.sleep(0.2)


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


@contextmanager
def started(port: int) -> Iterator[Processes]:
    """Stops them all on the way out, whatever the reason."""
    endings = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    for ending in endings:
        signal.signal(ending, signal.default_int_handler)
    processes = Processes({})
    try:
        for name, command in commands(port).items():
            # In a session of their own, they hear of Ctrl-C once, from here.
            processes.running[name] = subprocess.Popen(
                command, cwd=settings.BASE_DIR, stdin=subprocess.DEVNULL, start_new_session=True
            )
        processes.wait_until(lambda: is_listening(port))
        yield processes
    finally:
        for ending in endings:
            signal.signal(ending, signal.SIG_IGN)
        _stop(list(processes.running.values()))


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + STOP_SECONDS
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
        process.kill()  # A count that is cut short keeps its marks, and is done again.
        process.wait()
