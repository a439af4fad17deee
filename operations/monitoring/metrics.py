"""The site's health as Prometheus metrics."""

from contextlib import suppress
from datetime import datetime

from django.db import Error
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from operations.monitoring.database_check import database_verdict
from operations.monitoring.health import OK, Health


def render_metrics(health: Health) -> bytes:
    """If the database is down, the result says so and has nothing else."""
    registry = CollectorRegistry()
    healthy = Gauge("planusage_healthy", "1 where /healthz says ok.", ["part"], registry=registry)
    healthy.labels("database").set(0)
    with suppress(Error):
        for part, verdict in health.verdicts.items():
            healthy.labels(part).set(verdict == OK)
        healthy.labels("database").set(database_verdict() == OK)
        _add_details(registry, health)
    return generate_latest(registry)


def _add_details(registry: CollectorRegistry, health: Health) -> None:
    def gauge(name: str, description: str, *labels: str) -> Gauge:
        return Gauge(f"planusage_{name}", description, labels, registry=registry)

    sizes = gauge("backlog", "Pieces of work that wait.", "queue")
    ages = gauge("backlog_age_seconds", "How long the oldest has waited.", "queue")
    for backlog in health.backlogs:
        age = (health.now - backlog.since).total_seconds() if backlog.since else 0
        sizes.labels(backlog.code).set(backlog.size)
        ages.labels(backlog.code).set(age)

    run = health.last_finished_run
    swept_at = _timestamp(health.swept_at)
    finished_at = _timestamp(run.finished_at) if run else 0
    unfinished = len(run.unfinished.all()) if run else 0
    failing_months = health.failing_months.count()
    failed_tasks = health.task_failures.count()
    gauge("sweep_timestamp_seconds", "When a worker last swept.").set(swept_at)
    gauge("daily_run_timestamp_seconds", "When the last daily run finished.").set(finished_at)
    gauge("daily_run_unfinished", "Organizations that it left unfinished.").set(unfinished)
    gauge("failing_months", "App-months that cannot be counted.").set(failing_months)
    gauge("silent_apps", "Apps that have stopped sending usage.").set(health.silent_feeds.count())
    gauge("failed_tasks", "Pieces of work that failed in the last 7 days.").set(failed_tasks)


def _timestamp(at: datetime | None) -> float:
    return at.timestamp() if at else 0
