from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from accounts.access import SignedInRequest, operations_required
from common.downloads.csv_export import csv_response, wants_csv
from common.queue import enqueue
from common.sending.deliveries import retry_failing_now
from operations.models import DailyRun
from operations.monitoring.health import Health
from operations.monitoring.status_tables import STATUS_TABLES
from operations.tasks import daily_run
from usage.metering.hidden_usage import recently_hidden


@operations_required
def status(request: SignedInRequest) -> HttpResponse:
    now = timezone.now()
    action = request.POST.get("action")
    if action == "run":
        # The task names the day that was confirmed, in case the worker's clock is the wrong one.
        if enqueue(daily_run, str(now.date())):
            messages.success(request, "The daily run will start in a moment.")
        else:
            messages.error(request, "No worker can be reached. Use the run_daily command.")
    elif action == "forget-future-runs":
        DailyRun.objects.dated_after(now).delete()
    elif action == "retry-deliveries":
        retry_failing_now()
        messages.success(request, "They are being tried again. Reload to see how it went.")
    if action:
        return redirect(request.path)
    if wants_csv(request):
        name = request.GET.get("table", "backlog")
        if name not in STATUS_TABLES:
            raise Http404
        return csv_response(STATUS_TABLES[name](Health(now)), f"status-{name}.csv")
    context = {"health": Health(now), "hidden_usage": recently_hidden(now)}
    return render(request, "operations/status.html", context)
