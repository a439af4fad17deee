import os
import signal
import time

import pytest
from celery import Celery

from config.processes import WORKER
from tests.processes import Site, eventually, kill
from tests.servers import Redis, running

pytestmark = [
    pytest.mark.subprocess,
    pytest.mark.skipif(not os.environ.get("REDIS_URL"), reason="It needs tests.servers."),
]


def test_a_worker_that_was_busy_when_redis_died_does_not_idle_afterwards(tmp_path):
    def send(name, seconds, **options):
        with Celery(broker=broker.url, set_as_current=False) as sender:
            sender.send_task("nap", (str(tmp_path / name), seconds), queue="naps", **options)
        return (tmp_path / name).exists

    with running(Redis) as broker:
        site = Site(tmp_path, DATABASE_URL="", REDIS_URL=broker.url, QUEUE_NAME="naps")
        worker = site.start(*WORKER, "--include=tests.config.napping")
        try:
            eventually(send("ready", 0))
            # Delayed tasks, like the inbox's, leave it with several to acknowledge.
            send("delayed", 0, countdown=1)
            send("delayed too", 0, countdown=1)
            send("first", 1.5)
            is_busy = send("second", 2)
            send("waiting", 0)
            eventually(is_busy)
            broker.stop(signal.SIGKILL)
            time.sleep(3.5)
            broker.start()
            eventually(send("afterwards", 0), seconds=30)
        finally:
            kill(worker)
