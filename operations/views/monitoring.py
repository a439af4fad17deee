"""What load balancers and monitoring ask for."""

from contextlib import suppress
from datetime import datetime

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from operations.health import Health


@login_not_required
@never_cache
def healthz(request: HttpRequest) -> HttpResponse:
    """Only the database decides the status: without workers, the site still takes events."""
    try:
        return JsonResponse({"database": "ok", **Health(timezone.now()).verdicts})
    except Error:
        return JsonResponse({"database": "down"}, status=503)


@login_not_required
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        raise Http404
    sent = request.headers.get("Authorization", "")
    if not constant_time_compare(sent, f"Bearer {settings.METRICS_TOKEN}"):
        hint = "Send METRICS_TOKEN as Authorization: Bearer TOKEN.\n"
        return HttpResponse(hint, "text/plain", 401, headers={"WWW-Authenticate": "Bearer"})
    registry = CollectorRegistry()
    healthy = Gauge("planusage_healthy", "1 where /healthz says ok.", ["part"], registry=registry)
    healthy.labels("database").set(0)
    with suppress(Error):
        health = Health(timezone.now())
        for part, verdict in {**health.verdicts, "database": "ok"}.items():
            healthy.labels(part).set(verdict == "ok")
        _add_details(registry, health)
    return HttpResponse(generate_latest(registry), CONTENT_TYPE_LATEST)


def _add_details(registry: CollectorRegistry, health: Health) -> None:
    def gauge(name: str, about: str, *labels: str) -> Gauge:
        return Gauge(f"planusage_{name}", about, labels, registry=registry)

    size = gauge("backlog", "Pieces of work that wait.", "queue")
    age = gauge("backlog_age_seconds", "How long the oldest has waited.", "queue")
    for queue in health.queues:
        size.labels(queue.code).set(queue.size)
        age.labels(queue.code).set((health.now - (queue.since or health.now)).total_seconds())
    run = health.last_run
    gauge("sweep_timestamp_seconds", "When a worker last swept.").set(_seconds(health.swept_at))
    gauge("daily_run_timestamp_seconds", "When the last daily run finished.").set(
        _seconds(run.finished_at if run else None)
    )
    gauge("daily_run_unfinished", "Organizations that it left unfinished.").set(
        len(run.unfinished.all()) if run else 0
    )
    gauge("failing_months", "App-months that cannot be counted.").set(health.failing_months.count())
    gauge("failed_tasks", "Pieces of work that failed in the last 7 days.").set(
        health.failures.count()
    )


def _seconds(at: datetime | None) -> float:
    return at.timestamp() if at else 0
