from datetime import timedelta

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from accounts.access import OrganizationRequest, admin_required
from alerts.forms import AlertSettingsForm
from alerts.models import Alert, AlertSettings
from alerts.raising import raise_test_alert
from alerts.tasks import check_alerts, dispatch_deliveries
from common import mail
from common.forms import posted_data
from common.queue import enqueue

ALERTS_PER_PAGE = 25
TIME_BETWEEN_TESTS = timedelta(seconds=30)


@admin_required
def settings_and_history(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    form = AlertSettingsForm(
        posted_data(request), instance=AlertSettings.for_organization(organization)
    )
    if form.is_valid():
        alert_settings = form.save()
        enqueue(check_alerts, organization.pk)  # Usage may have reached a new threshold already.
        if request.POST.get("action") == "test":
            _send_test(request, alert_settings)
        else:
            messages.success(request, "Saved.")
        return redirect(request.path)

    history = organization.alerts.prefetch_related("deliveries")
    context = {
        "form": form,
        # Read again, since a form with errors has changed its own instance.
        "saved": AlertSettings.for_organization(organization),
        "mail_is_delivered": mail.is_delivered(),
        "page": Paginator(history, ALERTS_PER_PAGE).get_page(request.GET.get("page")),
    }
    return render(request, "alerts/settings.html", context)


def _send_test(request: OrganizationRequest, alert_settings: AlertSettings) -> None:
    now = timezone.now()
    tests = alert_settings.organization.alerts.filter(kind=Alert.Kind.TEST)
    if tests.filter(created_at__gt=now - TIME_BETWEEN_TESTS).exists():
        messages.warning(request, "Saved. A test has just gone out: wait half a minute.")
        return
    raise_test_alert(alert_settings, now)
    dispatch_deliveries()
    messages.success(request, "Saved, and a test is on its way. Reload to see how it went.")
