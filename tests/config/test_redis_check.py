"""A Redis that answers, but that a worker cannot take tasks from, stops the start."""

import shutil

import pytest
import redis

from config.checks import check_services
from tests.processes import free_port
from tests.servers import Redis, running

pytestmark = [
    pytest.mark.subprocess,
    pytest.mark.skipif(not shutil.which("redis-server"), reason="It needs redis-server."),
]


class RedisWith(Redis):
    def __init__(self, folder, options):
        super().__init__(folder)
        self.options = options

    def command(self):
        return [*super().command(), *self.options.split()]


def cluster_options():
    return f"--cluster-enabled yes --cluster-port {free_port()}"


@pytest.fixture
def problems(db, settings):
    def check(broker):
        settings.CELERY_BROKER_URL = broker.url
        return [problem.id for problem in check_services()]

    return check


def test_a_cluster_is_refused(problems):
    with running(RedisWith, cluster_options()) as broker:
        assert problems(broker) == ["services.E004"]
        with redis.Redis.from_url(broker.url) as client:
            client.execute_command("CLUSTER ADDSLOTSRANGE", 0, 16383)
        assert problems(broker) == ["services.E004"]


def test_a_replica_is_refused(problems):
    with (
        running(Redis) as primary,
        running(RedisWith, f"--replicaof 127.0.0.1 {primary.port}") as replica,
    ):
        assert problems(replica) == ["services.E003"]


def test_the_check_takes_no_task_and_needs_no_special_rights(problems, settings):
    queue = settings.CELERY_TASK_DEFAULT_QUEUE
    with running(Redis) as broker, redis.Redis.from_url(broker.url) as client:
        client.lpush(queue, "task")
        client.execute_command("ACL SETUSER default", "-@dangerous", "resetkeys", f"~{queue}*")
        assert problems(broker) == []
        assert client.llen(queue) == 1


def test_serve_checks_redis_too(migrated_site):
    with running(RedisWith, cluster_options()) as broker:
        migrated_site.env["REDIS_URL"] = broker.url
        done = migrated_site.run("serve", "--port", free_port(), check=False)
    assert (done.returncode, "services.E004" in done.stderr) == (1, True)
