"""Running the site's three processes: the web server, the worker and the scheduler.

In production each has its own command, which calls `replace_this_process`. The `serve` command
runs all three as its children, with `run_all`.
"""

import io
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NoReturn

from django.conf import settings
from django.core.management import call_command
from django.db import connections

from common.errors import Refusal
from config.checks import SERVICES_TAG

HOST = "127.0.0.1"
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
SECONDS_BEFORE_KILL = 8

CELERY = (sys.executable, "-P", "-m", "celery", "--app=config", "--quiet")
# DuckDB uses every core itself, so one task at a time is enough.
WORKER = (*CELERY, "worker", "--pool=solo", "--without-gossip", "--without-mingle")
# Run as root, Celery advises an option that `serve` does not have. `worker` keeps the warning.
LOCAL_WORKER = (sys.executable, "-Wignore:You're running the worker with superuser", *WORKER[1:])
SCHEDULER = (*CELERY, "beat")


def web_server_command(address: str, *options: str) -> tuple[str, ...]:
    gunicorn = (sys.executable, "-P", "-m", "gunicorn", "config.wsgi", f"--bind={address}")
    return (*gunicorn, "--threads=8", "--log-level=warning", "--no-control-socket", *options)


def refuse_unusable_services() -> None:
    """Stops the command if the database, storage or broker refuses the settings."""
    call_command("check", deploy=True, tags=[SERVICES_TAG], stdout=io.StringIO())


def replace_this_process(command: Sequence[str]) -> NoReturn:
    refuse_unusable_services()
    connections.close_all()
    os.execve(command[0], list(command), _child_environment())


class ChildProcesses:
    def __init__(self) -> None:
        self._by_name: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, name: str, command: Sequence[str]) -> None:
        # In its own session, a child does not get the terminal's Ctrl-C. Only `stop` signals it.
        self._by_name[name] = subprocess.Popen(
            command, env=_child_environment(), stdin=subprocess.DEVNULL, start_new_session=True
        )

    def wait_until(self, is_done: Callable[[], object]) -> None:
        """Raises a refusal if any child stops first."""
        while not is_done():
            for name, process in self._by_name.items():
                if process.poll() is not None:
                    raise Refusal("process_stopped", name=name, status=process.returncode)
            time.sleep(0.2)

    def wait_forever(self) -> None:
        self.wait_until(lambda: False)

    def stop(self) -> None:
        for process in self._by_name.values():
            process.terminate()
        deadline = time.monotonic() + SECONDS_BEFORE_KILL
        for process in self._by_name.values():
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
            process.kill()  # A count that is cut short keeps its recount requests, and runs again.
            process.wait()


@contextmanager
def run_all(port: int) -> Iterator[ChildProcesses]:
    """Runs all three processes during the block. A stop signal raises KeyboardInterrupt in it."""
    for stop_signal in STOP_SIGNALS:
        signal.signal(stop_signal, signal.default_int_handler)
    children = ChildProcesses()
    try:
        children.start("web server", web_server_command(f"{HOST}:{port}", "--graceful-timeout=2"))
        children.start("worker", LOCAL_WORKER)
        children.start("scheduler", SCHEDULER)
        children.wait_until(lambda: is_listening(port))
        yield children
    finally:
        for stop_signal in STOP_SIGNALS:  # A second Ctrl-C must not leave children running.
            signal.signal(stop_signal, signal.SIG_IGN)
        children.stop()


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _child_environment() -> dict[str, str]:
    """This process's variables. In a source checkout, the project is added to PYTHONPATH.

    Changing to the project's folder would also let a child import it, but would break any relative
    path in the settings.
    """
    environment = dict(os.environ)
    if (settings.BASE_DIR / "manage.py").exists():
        paths = [str(settings.BASE_DIR)]
        if environment.get("PYTHONPATH"):
            paths.append(environment["PYTHONPATH"])
        environment["PYTHONPATH"] = os.pathsep.join(paths)
    return environment
