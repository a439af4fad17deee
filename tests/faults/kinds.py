"""Each fault is done to processes that this run started."""

import resource
import shutil
import signal
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from redis import Redis

from tests.processes import kill

MAX_DAMAGED_FILES = 200


def _download(stored):
    return stored.get()["Body"].read()


def _upload(stored, content):
    stored.put(Body=content)


def _replace(path, content):
    path.with_suffix(".new").write_bytes(content)
    path.with_suffix(".new").replace(path)


class Faults:
    def __init__(self, deployment, traffic, random):
        self.deployment, self.traffic, self.random = deployment, traffic, random
        self.is_production = hasattr(deployment, "broker")
        self.kinds = [
            *(self.kill_a_worker, self.kill_the_web_server, self.kill_the_importer),
            *(self.kill_the_scheduler, self.fail_writes, self.deliver_twice, self.empty_the_broker),
            self.damage_files,
            *((self.restart_redis, self.restart_postgresql) if self.is_production else ()),
        ]

    def kill_a_worker(self):
        """In the middle of reading or writing events, if any come its way."""
        name = self.random.choice(self.deployment.workers)
        scratch = Path(self.deployment.sites[name].env["PLANUSAGE_DATA_DIR"], "scratch")
        left_behind = set(scratch.glob("tmp*"))
        self._within(10, lambda: set(scratch.glob("tmp*")) - left_behind)
        time.sleep(self.random.uniform(0, 0.2))
        kill(self.deployment.processes[name])

    def kill_the_web_server(self):
        kill(self.deployment.processes["web"])

    def kill_the_scheduler(self):
        kill(self.deployment.processes["scheduler"])

    def kill_the_importer(self):
        """Once it has loaded DuckDB, since nothing is at stake before."""
        self._within(
            15,
            lambda: self.traffic.importer and "duckdb" in self._read(self.traffic.importer, "maps"),
        )
        time.sleep(self.random.uniform(0.5, 3))
        if self.traffic.importer:
            kill(self.traffic.importer)

    def fail_writes(self):
        """The bucket answers 503. On one machine, no file can grow, as on a full disk."""
        if self.is_production:
            self.deployment.bucket.broken.touch()
            time.sleep(self.random.uniform(3, 8))
            self.deployment.bucket.broken.unlink()
            return
        writers = [p for p in (*self._workers(), self.traffic.importer) if p]
        for size in (0, resource.RLIM_INFINITY):
            for process in (p for p in writers if p.poll() is None):
                with suppress(ProcessLookupError):
                    resource.prlimit(
                        process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY)
                    )
            time.sleep(0 if size else self.random.uniform(3, 8))

    def damage_files(self):
        """For a while, `open` reads `send` in stored event files. No meter here counts that."""
        if self.is_production:
            stored = self.deployment.bucket.bucket().objects.filter(Prefix="site/events/")
            files = [(partial(_download, each), partial(_upload, each)) for each in stored]
            for site in self.deployment.sites.values():  # Or only copies would be read.
                for copy in Path(site.env["PLANUSAGE_DATA_DIR"]).glob("scratch/downloads/events*"):
                    copy.unlink(missing_ok=True)
        else:
            stored = Path(self.deployment.operator.env["PLANUSAGE_DATA_DIR"], "events").rglob(
                "*.parquet"
            )
            files = [(path.read_bytes, partial(_replace, path)) for path in stored]
        originals = [
            (read(), write)
            for read, write in self.random.sample(files, min(len(files), MAX_DAMAGED_FILES))
        ]
        for content, write in originals:
            write(content.replace(b"open", b"send"))
        self.deployment.operator.run("run_daily", check=False)
        for content, write in originals:
            write(content)

    def deliver_twice(self):
        """Workers pause while a daily run and other messages gather, and each is then doubled."""
        for process in self._workers():
            process.send_signal(signal.SIGSTOP)
        try:
            send = "from operations.tasks import daily_run, enqueue; enqueue(daily_run)"
            self.deployment.operator.run("shell", "-c", send)
            if self.is_production:
                with Redis.from_url(self.deployment.broker.url) as broker:
                    for message in broker.lrange("usage", 0, -1):
                        broker.linsert("usage", "before", message, message)
            for file in self._message_files():
                shutil.copy(file, file.with_suffix(".draft"))
                file.with_suffix(".draft").rename(
                    file.with_name(file.name.replace("_", "_again", 1))
                )
        finally:
            for process in self._workers():
                process.send_signal(signal.SIGCONT)

    def empty_the_broker(self):
        if self.is_production:
            with Redis.from_url(self.deployment.broker.url) as broker:
                broker.flushall()
        for file in self._message_files():
            file.unlink(missing_ok=True)

    def restart_redis(self):
        """It comes back empty."""
        self._restart(self.deployment.broker, signal.SIGKILL)

    def restart_postgresql(self):
        """At once, so that it has to recover from its log."""
        self._restart(self.deployment.database, signal.SIGQUIT)

    def _restart(self, server, how):
        server.stop(how)
        time.sleep(self.random.uniform(0.5, 4))
        server.start()

    def _workers(self):
        return [self.deployment.processes[name] for name in self.deployment.workers]

    def _message_files(self):
        return list(Path(self.deployment.operator.env["PLANUSAGE_DATA_DIR"]).glob("broker/*.msg"))

    def _within(self, seconds, check):
        deadline = time.monotonic() + seconds
        while not check() and time.monotonic() < deadline:
            time.sleep(0.01)

    def _read(self, process, name):
        with suppress(OSError):
            return Path(f"/proc/{process.pid}/{name}").read_text()
        return ""
