"""The two set-ups, run with the manual's commands. Whatever stops is started again."""

import json
from contextlib import ExitStack, contextmanager
from urllib.error import URLError
from urllib.request import Request, urlopen

from prometheus_client.parser import text_string_to_metric_families

from tests.processes import Site, eventually, free_port, kill
from tests.servers import S3, PgBouncer, PostgreSQL, Redis, running

TOKEN = "metrics-token"


class Deployment:
    """In production, each process has a data folder of its own."""

    def __init__(self, folder, workers, *, share_folder, **variables):
        self.port, self.processes = free_port(), {}
        self.url = f"http://127.0.0.1:{self.port}"
        self.commands = {
            "web": ("web", "--bind", f"127.0.0.1:{self.port}", "--processes", "1"),
            "scheduler": ("scheduler",),
            **{f"worker {n}": ("worker",) for n in range(1, workers + 1)},
        }
        self.workers = [name for name in self.commands if name.startswith("worker")]
        variables = {"METRICS_TOKEN": TOKEN, "QUEUE_NAME": "usage", **variables}
        self.sites = {}
        for name in (*self.commands, "operator"):
            (own := folder / name).mkdir()
            data = {"PLANUSAGE_DATA_DIR": str(folder / "data")} if share_folder else {}
            self.sites[name] = Site(own, **variables, **data)
        self.operator = self.sites["operator"]

    def keep_running(self):
        for name, command in self.commands.items():
            if name not in self.processes or self.processes[name].poll() is not None:
                if name in self.processes:
                    kill(self.processes[name])
                site = self.sites[name]
                self.processes[name] = site.start(*site.command(*command))

    def start(self):
        self.keep_running()
        eventually(self.metrics)

    def stop(self):
        for process in self.processes.values():
            kill(process)

    def metrics(self):
        """By name and label, or None while the web server does not answer."""
        request = Request(f"{self.url}/metrics", headers={"Authorization": f"Bearer {TOKEN}"})
        try:
            with urlopen(request, timeout=10) as reply:
                families = list(text_string_to_metric_families(reply.read().decode()))
        except (URLError, OSError) as error:
            getattr(error, "close", list)()
            return None
        return {
            " ".join(
                [sample.name.removeprefix("planusage_"), *sample.labels.values()]
            ): sample.value
            for family in families
            for sample in family.samples
        }

    def is_idle(self):
        shown = self.metrics() or {}
        left = ("backlog ", "daily_run_unfinished", "failing_months")
        return {n for name, n in shown.items() if name.startswith(left)} == {0}

    def post_events(self, key, events):
        headers = {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}
        request = Request(f"{self.url}/api/v1/events", json.dumps(events).encode(), headers)
        urlopen(request, timeout=20).close()


@contextmanager
def one_machine(folder):
    deployment = Deployment(folder, 1, share_folder=True, DATABASE_URL="", REDIS_URL="")
    try:
        yield deployment
    finally:
        deployment.stop()


@contextmanager
def production(folder, storage=S3, pooled=False, **variables):
    """With `pooled`, the site reaches its database through PgBouncer."""
    with ExitStack() as servers:
        database, broker, bucket = (
            servers.enter_context(running(kind)) for kind in (PostgreSQL, Redis, storage)
        )
        url = servers.enter_context(running(PgBouncer, database)).url if pooled else database.url
        services = {"DATABASE_URL": url, "REDIS_URL": broker.url, **bucket.variables}
        secret = "only for tests, and long enough for check --deploy to be content"
        deployment = Deployment(
            folder, 2, share_folder=False, SECRET_KEY=secret, **services, **variables
        )
        deployment.database, deployment.broker, deployment.bucket = database, broker, bucket
        try:
            yield deployment
        finally:
            deployment.stop()
