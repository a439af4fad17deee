"""The web server, the worker and the scheduler: one in this process's place, or all together."""

import io
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NoReturn

from django.conf import settings
from django.core.management import call_command
from django.db import connections

from common.errors import Refusal
from config.checks import SERVICES

HOST = "127.0.0.1"
STOP_SECONDS = 8


CELERY = (sys.executable, "-P", "-m", "celery", "--app=config", "--quiet")
# DuckDB uses every core itself, so one task at a time is enough.
WORKER = (*CELERY, "worker", "--pool=solo", "--without-gossip", "--without-mingle")
SCHEDULER = (*CELERY, "beat")


def web_server(address: str, *options: str) -> tuple[str, ...]:
    gunicorn = (sys.executable, "-P", "-m", "gunicorn", "config.wsgi", f"--bind={address}")
    return (*gunicorn, "--threads=8", "--log-level=warning", "--no-control-socket", *options)


def become(command: Sequence[str]) -> NoReturn:
    """Unless a service refuses this site's settings."""
    call_command("check", deploy=True, tags=[SERVICES], stdout=io.StringIO())
    connections.close_all()
    os.execve(command[0], list(command), _environment())


def _environment() -> dict[str, str]:
    """The working folder stays, for the sake of relative paths in settings."""
    if not (settings.BASE_DIR / "manage.py").exists():
        return dict(os.environ)
    found_in = filter(None, [str(settings.BASE_DIR), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(found_in)}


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
        web = web_server(f"{HOST}:{port}", "--graceful-timeout=2")
        for name, command in (("web server", web), ("worker", WORKER), ("scheduler", SCHEDULER)):
            # In a session of their own, they hear of Ctrl-C once, from here.
            processes.running[name] = subprocess.Popen(
                command, env=_environment(), stdin=subprocess.DEVNULL, start_new_session=True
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
