"""The addresses that load balancers and monitoring systems poll."""

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from prometheus_client import CONTENT_TYPE_LATEST

from operations.monitoring.database_check import database_verdict
from operations.monitoring.health import OK, Health
from operations.monitoring.metrics import render_metrics


@login_not_required
@never_cache
def healthz(request: HttpRequest) -> HttpResponse:
    """Answers 503 only if the database cannot be used. Without workers, events are still taken."""
    database = database_verdict()
    if database != OK:
        return JsonResponse({"database": database}, status=503)
    return JsonResponse({"database": OK, **Health(timezone.now()).verdicts})


@login_not_required
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        raise Http404
    authorization = request.headers.get("Authorization", "")
    if not constant_time_compare(authorization, f"Bearer {settings.METRICS_TOKEN}"):
        return HttpResponse(
            "Send METRICS_TOKEN as Authorization: Bearer TOKEN.\n",
            content_type="text/plain",
            status=401,
            headers={"WWW-Authenticate": "Bearer"},
        )
    return HttpResponse(render_metrics(Health(timezone.now())), content_type=CONTENT_TYPE_LATEST)
