"""A site of real processes, for tests that leave the test process."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from django.db import connection

ROOT = Path(__file__).resolve().parent.parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(check, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "It did not happen."
        time.sleep(0.2)
    return result


def kill(process):
    """With its children."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class Site:
    """Under pytest with DATABASE_URL and REDIS_URL, it uses the test database and its own queue."""

    def __init__(self, folder, **variables):
        self.folder = folder
        self.env = os.environ | {
            "DJANGO_SETTINGS_MODULE": "config.settings",
            "PLANUSAGE_DATA_DIR": str(folder / "data"),
            "QUEUE_NAME": f"{os.environ.get('QUEUE_NAME')}-{folder.name}",
            "TZ": "Asia/Seoul",
        }
        if "DATABASE_URL" not in variables and (url := os.environ.get("DATABASE_URL")):
            name = connection.settings_dict["NAME"]
            self.env["DATABASE_URL"] = urlsplit(url)._replace(path=f"/{name}").geturl()
        self.env |= variables

    def command(self, *arguments):
        installed = os.environ.get("PLANUSAGE_COMMAND")
        program = [installed] if installed else [sys.executable, ROOT / "manage.py"]
        return list(map(str, [*program, *arguments]))

    def run(self, *arguments, check=True):
        done = subprocess.run(
            self.command(*arguments),
            env=self.env,
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )
        assert not (check and done.returncode), done.stderr
        return done

    def start(self, *command):
        """In a process group of its own. Its output goes to `processes.log`."""
        with (self.folder / "processes.log").open("a") as log:
            return subprocess.Popen(
                list(map(str, command)),
                env=self.env,
                cwd=ROOT,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    @contextmanager
    def serving(self, *flags):
        self.port, self.log = free_port(), self.folder / "serve.log"
        self.url = f"http://127.0.0.1:{self.port}"
        command = self.command("serve", "--port", self.port, *flags)
        with self.log.open("w") as log:
            self.server = subprocess.Popen(
                command, env=self.env, cwd=self.folder, stdout=log, stderr=log
            )
        try:
            eventually(lambda: "Ctrl-C" in self.log.read_text() or self.server.poll() is not None)
            assert self.server.poll() is None, self.log.read_text()
            yield self
        finally:
            self.server.send_signal(signal.SIGINT)
            self.server.wait(30)
